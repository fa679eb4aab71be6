// Checked views of NumPy arrays. Every array reaches the core through one of these, so none is read
// past its end or as another type, whatever Python hands over.
#pragma once

#include <pybind11/numpy.h>

#include "bindings/gil.hpp"
#include "core/types.hpp"

namespace mcps2::bindings {

// Throws a ValueError that says "<name> <fault>", unless the condition holds.
void require(bool condition, const char* name, const char* fault);

// Throws a TypeError unless the value is an array. Nothing is converted, so views may point at it.
py::array as_array(py::handle value, const char* name);

// Whether its entries are of this type, aligned, and in the machine's byte order.
template <class Scalar>
bool holds(const py::array& array) {
    return py::isinstance<py::array_t<Scalar>>(array) &&
           reinterpret_cast<std::uintptr_t>(array.data()) % alignof(Scalar) == 0;
}

// The entries of a contiguous vector of any length.
template <class Scalar>
const Scalar* entries_of(const py::array& array, const char* name) {
    if (!holds<Scalar>(array)) throw py::type_error(std::string(name) + " has the wrong dtype");
    require(array.ndim() == 1 && array.flags() & py::array::c_style, name,
            "must be a contiguous vector");
    return static_cast<const Scalar*>(array.data());
}

// The real numbers in a C-ordered array of float64 or complex128, which must outlive the view. Axes
// of length 1 do not count in comparing its shape.
Eigen::Map<const Vector> numbers(py::handle array, const char* name,
                                 std::initializer_list<Index> shape, bool is_complex = false);

// The shape of a matrix, and its strides in entries.
struct Strides {
    Index rows, cols, down, across;
};
Strides strides_of(const py::array& matrix, const char* name);

// A copy of a vector of that size, which may be strided or narrower. None gives an empty vector.
Vector to_vector(py::handle values, const char* name, Index size);

// A copy of a matrix of that shape.
Matrix to_matrix(py::handle values, const char* name, Index rows, Index cols);

// A copy of a vector of integers from 0 to end − 1. None gives an empty list.
Indices to_indices(py::handle values, const char* name, Index end);

}  // namespace mcps2::bindings
