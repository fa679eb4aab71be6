#include "bindings/arrays.hpp"

#include <complex>

namespace mcps2::bindings {
namespace {

std::string shape_text(const Index* first, const Index* last) {
    std::string text;
    for (const Index* axis = first; axis != last; ++axis)
        text += (axis == first ? "" : ", ") + std::to_string(*axis);
    return "(" + text + (last - first == 1 ? ",)" : ")");
}

void require_shape(const py::array& array, const char* name, std::initializer_list<Index> shape) {
    const Index *const first = array.shape(), *const last = first + array.ndim();
    for (const Index *given = first, *wanted = shape.begin();; ++given, ++wanted) {
        while (given != last && *given == 1) ++given;
        while (wanted != shape.end() && *wanted == 1) ++wanted;
        if (given == last && wanted == shape.end()) return;
        if (given == last || wanted == shape.end() || *given != *wanted) break;
    }
    throw py::value_error(std::string(name) + " has shape " + shape_text(first, last) +
                          ", but must have shape " + shape_text(shape.begin(), shape.end()));
}

}  // namespace

void require(bool condition, const char* name, const char* fault) {
    if (!condition) throw py::value_error(std::string(name) + " " + fault);
}

py::array as_array(py::handle value, const char* name) {
    if (!py::isinstance<py::array>(value))
        throw py::type_error(std::string(name) + " must be a NumPy array");
    return py::reinterpret_borrow<py::array>(value);
}

Eigen::Map<const Vector> numbers(py::handle value, const char* name,
                                 std::initializer_list<Index> shape, bool is_complex) {
    const py::array array = as_array(value, name);
    if (!(is_complex ? holds<std::complex<double>>(array) : holds<double>(array)))
        throw py::type_error(std::string(name) + " must be an aligned array of " +
                             (is_complex ? "complex128" : "float64"));
    require_shape(array, name, shape);
    require(array.flags() & py::array::c_style, name, "must be contiguous, in C order");
    return {static_cast<const double*>(array.data()), array.size() * (is_complex ? 2 : 1)};
}

Strides strides_of(const py::array& matrix, const char* name) {
    require(matrix.ndim() == 2 && matrix.itemsize() > 0, name, "must be a matrix of numbers");
    const Index size = matrix.itemsize(), *shape = matrix.shape(), *strides = matrix.strides();
    // NumPy leaves the stride of an axis of length 1 arbitrary.
    for (const int axis : {0, 1})
        require(shape[axis] == 1 || strides[axis] % size == 0, name,
                "has a stride that is no whole number of entries");
    return {shape[0], shape[1], strides[0] / size, strides[1] / size};
}

Vector to_vector(py::handle values, const char* name, Index size) {
    if (values.is_none()) return {};
    return numbers(values.cast<py::array_t<double, py::array::c_style>>(), name, {size});
}

Matrix to_matrix(py::handle values, const char* name, Index rows, Index cols) {
    const auto array = values.cast<py::array_t<double, py::array::f_style>>();
    require_shape(array, name, {rows, cols});
    require(holds<double>(array), name, "must be aligned");
    return Eigen::Map<const Matrix>(array.data(), rows, cols);
}

Indices to_indices(py::handle values, const char* name, Index end) {
    if (values.is_none()) return {};
    const auto array = values.cast<py::array_t<Index, py::array::c_style>>();
    const Index* const first = entries_of<Index>(array, name);
    const Indices indices(first, first + array.size());
    bool are_in_range = true;
    for (const Index index : indices) are_in_range &= 0 <= index && index < end;
    require(are_in_range, name, "has an entry that is out of range");
    return indices;
}

}  // namespace mcps2::bindings
