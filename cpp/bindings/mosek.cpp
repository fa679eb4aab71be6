// The optional module mcps2._mosek_cpp. python/mcps2/_mosek.py describes its arguments.
#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "relaxation/mosek_fusion.hpp"

namespace {

namespace py = pybind11;
using namespace mcps2::fusion;

Form to_form(const py::tuple& parts) {
    using Reals = std::vector<double>;
    using Integers = std::vector<int>;
    return {parts[0].cast<int>(),      parts[1].cast<Reals>(),    parts[2].cast<Reals>(),
            parts[3].cast<Integers>(), parts[4].cast<Integers>(), parts[5].cast<Reals>()};
}

void write_form(const py::tuple& parts, const Parameters& parameters, const std::string& path) {
    const Form form = to_form(parts);
    const py::gil_scoped_release release;
    write_task(form, parameters, path);
}

auto solve_form(const py::tuple& parts, const Parameters& parameters,
                const std::function<bool()>& should_stop) {
    const Form form = to_form(parts);
    const py::gil_scoped_release release;
    Answer answer = solve(form, parameters, should_stop);
    return std::make_tuple(std::move(answer.q), std::move(answer.multipliers), answer.response,
                           answer.n_iter);
}

}  // namespace

PYBIND11_MODULE(_mosek_cpp, module) {
    py::register_local_exception<Error>(module, "Error", PyExc_RuntimeError);
    module.def("write_task", &write_form);
    module.def("solve", &solve_form);
}
