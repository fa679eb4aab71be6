// The optional module mcps2._mosek_cpp. mcps2._solvers._mosek describes its arguments.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "bindings/gil.hpp"
#include "relaxation/mosek_fusion.hpp"

namespace {

using namespace mcps2::bindings;
using namespace mcps2::fusion;

Form to_form(const py::tuple& parts) {
    using Reals = std::vector<double>;
    using Integers = std::vector<int>;
    Form form{parts[0].cast<int>(),      parts[1].cast<Reals>(),    parts[2].cast<Reals>(),
              parts[3].cast<Integers>(), parts[4].cast<Integers>(), parts[5].cast<Reals>()};
    // Fusion checks the indices against the shape that these sizes give.
    const double square = static_cast<double>(form.order) * form.order;
    if (form.order < 1 || square > static_cast<double>(form.cost.size()) ||
        form.rows.size() != form.values.size() || form.columns.size() != form.values.size())
        throw py::value_error("the parts of the conic form do not fit together");
    return form;
}

void write_form(const py::tuple& parts, const Parameters& parameters, const std::string& path) {
    const Form form = to_form(parts);
    without_gil([&] { write_task(form, parameters, path); });
}

template <class Value>
std::function<Value()> to_function(py::handle function) {
    return [function] { return with_gil([&] { return call_python(function).cast<Value>(); }); };
}

auto solve_form(const py::tuple& parts, py::handle parameters, py::handle should_stop) {
    const Form form = to_form(parts);
    Reply reply = without_gil([&] {
        return solve(form, to_function<Parameters>(parameters), to_function<bool>(should_stop));
    });
    return std::make_tuple(std::move(reply.q), std::move(reply.multipliers), reply.response,
                           reply.n_iter);
}

}  // namespace

PYBIND11_MODULE(_mosek_cpp, module) {
    py::register_local_exception<Error>(module, "Error", PyExc_RuntimeError);
    module.def("write_task", &write_form);
    module.def("solve", &solve_form);
}
