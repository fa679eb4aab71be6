// Binding of solve_global.
#include "bindings/layout.hpp"
#include "bindings/module.hpp"
#include "global/branch_and_bound.hpp"

namespace mcps2::bindings {
namespace {

py::tuple solve_global(py::handle A, const py::array& y, const py::tuple& description,
                       py::handle x0, double gap, std::int64_t max_nodes, double time_limit,
                       int n_threads, py::handle report) {
    Context context = interruptible(n_threads, time_limit);
    const Arrays arrays(A, y, py::none());
    const Penalty penalty = arrays.layout.penalty(description);
    global::Settings settings{gap, max_nodes, arrays.layout.start(x0)};
    if (!report.is_none())
        context.listener = [report](const Progress& progress) {
            call_back(report, progress.done, progress.objective, progress.lower_bound);
        };
    const global::ProvedSolution solution = without_gil([&] {
        arrays.design->scan(arrays.y, context);
        return global::branch_and_bound(*arrays.design, penalty, arrays.y, settings, context);
    });
    return py::make_tuple(to_fields(solution, context.elapsed()), solution.lower_bound);
}

}  // namespace

void bind_global(py::module_& module) { module.def("solve_global", &solve_global); }

}  // namespace mcps2::bindings
