// Between Python objects and the core's types.
#pragma once

#include "bindings/arrays.hpp"
#include "design/design.hpp"
#include "penalty/penalty.hpp"

namespace mcps2::bindings {

using Array = py::array_t<double, py::array::c_style>;

// A view of a vector of any length, which lives as long as the array.
inline Eigen::Map<const Vector> view(const Array& array) {
    return numbers(array, "a vector", {array.size()});
}

// From what mcps2._input._design.prepare makes. That object must outlive the design.
std::unique_ptr<Design> to_design(py::handle A);

// A context that raises KeyboardInterrupt, for use while the GIL is released.
Context interruptible(int n_threads, double time_limit);

// Calls a Python function, such as a progress report, from inside without_gil and on any thread.
// What it raises is thrown here.
template <class... Numbers>
void call_back(py::handle function, const Numbers&... arguments) {
    with_gil([&] { call_python(function, arguments...); });
}

py::array_t<double> to_array(ConstVectorRef values);
py::array_t<double> to_array(const std::vector<double>& values);
py::array_t<Index> to_array(const Indices& indices);

// (x, support, objective, status, n_iter, seconds): the leading fields of mcps2.Result.
py::tuple to_fields(const Solution& solution, double seconds);

}  // namespace mcps2::bindings
