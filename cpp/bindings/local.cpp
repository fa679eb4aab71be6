// Bindings of solve, lasso, path and admm. `blocks` is what a Layout reads.
#include "admm/reference_admm.hpp"
#include "bindings/layout.hpp"
#include "bindings/module.hpp"
#include "core/limits.hpp"
#include "transform/centred_solver.hpp"

namespace mcps2::bindings {
namespace {

py::tuple solve(py::handle A, const py::array& measured, py::handle blocks,
                const py::tuple& description, py::handle x0, double tol, std::int64_t max_iter,
                double time_limit, int n_threads) {
    Context context = interruptible(n_threads, time_limit);
    const Arrays arrays(A, measured, blocks);
    Penalty penalty = arrays.layout.penalty(description);
    const Vector start = arrays.layout.start(x0);
    const Solution solution = without_gil([&] {
        const Vector Aty = arrays.design->scan(arrays.y, context);
        const CentredSolver solver(*arrays.design, std::move(penalty), context);
        return solver.solve(arrays.y, start, {tol, max_iter}, context, Aty);
    });
    return arrays.layout.fields(solution, context.elapsed());
}

// The description's lam is 1. With `relative`, lams are fractions of the largest useful one. The
// coefficients have the lams along their first axis.
py::tuple path(py::handle A, const py::array& measured, py::handle blocks,
               const py::tuple& description, const Array& lams, bool relative, double tol,
               std::int64_t max_iter, double time_limit, int n_threads) {
    Context context = interruptible(n_threads, time_limit);
    const Arrays arrays(A, measured, blocks);
    require(lams.size() > 0, "lams", "is empty");
    const Penalty unit = arrays.layout.penalty(description);
    const Index entries = arrays.design->cols() * unit.blocks.signals();
    require_memory(static_cast<double>(entries) * lams.size(), "the path's coefficients");
    py::array coefs = arrays.layout.many_x(lams.size());
    Eigen::Map<Matrix> out(static_cast<double*>(coefs.mutable_data()), entries, lams.size());
    Vector strengths = view(lams);
    const std::vector<Solution> outcomes = without_gil([&] {
        const Vector Aty = arrays.design->scan(arrays.y, context);
        return follow_centred_path(*arrays.design, unit, arrays.y, Aty, strengths, relative,
                                   {tol, max_iter}, out, context);
    });
    for (Index i = 0; i < out.cols() && !unit.blocks.are_entries(); ++i)
        arrays.layout.write_x(Vector(out.col(i)), &out(0, i));
    py::list objectives, statuses;
    for (const Solution& outcome : outcomes) {
        objectives.append(outcome.objective);
        statuses.append(static_cast<int>(outcome.status));
    }
    return py::make_tuple(to_array(strengths), coefs, objectives, statuses);
}

py::tuple admm(py::handle A, const py::array& measured, py::handle blocks,
               const py::tuple& description, py::handle rho, py::handle z0, py::handle u0,
               double tol, std::int64_t max_iter, double time_limit, bool history) {
    Context context = interruptible(0, time_limit);
    const Arrays arrays(A, measured, blocks);
    const Layout& layout = arrays.layout;
    const Penalty penalty = layout.penalty(description);
    AdmmSettings settings{std::nullopt, layout.start(z0), layout.start(u0), tol, max_iter, history};
    if (!rho.is_none()) settings.rho = rho.cast<double>();
    const AdmmSolution solution = without_gil([&] {
        const Vector Aty = arrays.design->scan(arrays.y, context);
        return reference_admm(*arrays.design, penalty, arrays.y, Aty, settings, context);
    });
    return py::make_tuple(layout.fields(solution, context.elapsed()), solution.rho,
                          layout.to_x(solution.u), to_array(solution.objectives),
                          to_array(solution.primal_residuals), to_array(solution.dual_residuals));
}

}  // namespace

void bind_local(py::module_& module) {
    module.def("solve", &solve);
    module.def("path", &path);
    module.def("admm", &admm);
}

}  // namespace mcps2::bindings
