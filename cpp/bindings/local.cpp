// Bindings of solve, lasso, path, Solver and admm.
#include "bindings/convert.hpp"
#include "bindings/module.hpp"
#include "core/limits.hpp"
#include "local/centred_solver.hpp"
#include "local/reference_admm.hpp"

namespace mcps2::bindings {
namespace {

py::tuple solve(py::handle A, const Array& y, const py::tuple& description, py::handle x0,
                double tol, std::int64_t max_iter, double time_limit, int n_threads) {
    Context context = interruptible(n_threads, time_limit);
    const auto design = to_design(A);
    Penalty penalty = to_penalty(description, design->cols());
    const Vector start = to_vector(x0);
    const Solution solution = without_gil([&] {
        const Vector Aty = design->scan(view(y), context);
        const CentredSolver solver(*design, std::move(penalty), context);
        return solver.solve(view(y), start, {tol, max_iter}, context, Aty);
    });
    return to_fields(solution, context.elapsed());
}

// The description's lam is 1. With `relative`, lams are fractions of the largest useful one.
py::tuple path(py::handle A, const Array& y, const py::tuple& description, const Array& lams,
               bool relative, double tol, std::int64_t max_iter, double time_limit, int n_threads) {
    Context context = interruptible(n_threads, time_limit);
    const auto design = to_design(A);
    const Penalty unit = to_penalty(description, design->cols());
    require_memory(static_cast<double>(design->cols()) * lams.size(), "the path's coefficients");
    py::array_t<double, py::array::f_style> coefs({design->cols(), Index{lams.size()}});
    Eigen::Map<Matrix> out(coefs.mutable_data(), design->cols(), lams.size());
    Vector strengths = view(lams);
    const std::vector<Solution> outcomes = without_gil([&] {
        const Vector Aty = design->scan(view(y), context);
        return follow_centred_path(*design, unit, view(y), Aty, strengths, relative,
                                   {tol, max_iter}, out, context);
    });
    py::list objectives, statuses;
    for (const Solution& outcome : outcomes) {
        objectives.append(outcome.objective);
        statuses.append(static_cast<int>(outcome.status));
    }
    return py::make_tuple(to_array(strengths), coefs, objectives, statuses);
}

class PreparedSolver {
   public:
    PreparedSolver(py::object A, const py::tuple& description, double tol, std::int64_t max_iter,
                   double time_limit, int n_threads)
        : source_(std::move(A)),
          design_(to_design(source_)),
          settings_{tol, max_iter},
          time_limit_(time_limit),
          n_threads_(n_threads) {
        Penalty penalty = to_penalty(description, design_->cols());
        Context context = interruptible(n_threads, infinity);
        without_gil([&] {
            design_->scan(Vector::Zero(design_->rows()), context);
            solver_.emplace(*design_, std::move(penalty), context);
            solver_->prepare_batches(context);
        });
    }

    py::tuple solve(const Array& y, py::handle x0) const {
        Context context = interruptible(n_threads_, time_limit_);
        const Vector start = to_vector(x0);
        const Solution solution = without_gil([&] {
            require_usable(view(y), "y");
            return std::move(solver_->solve_group(view(y), start, settings_, true, context)[0]);
        });
        return to_fields(solution, context.elapsed());
    }

    // In both, each row of Yt is one y, and the time limit is for the whole call.
    py::list solve_many(const Array& Yt) const {
        const Index count = Yt.shape(0);
        require_memory(2.0 * count * design_->cols(), "the results for every column of Y");
        std::vector<Solution> solutions(count);
        std::vector<double> seconds(count);
        solve_each(Yt, true, [&](Index t, Solution& solution, double share_of_time) {
            solutions[t] = std::move(solution);
            seconds[t] = share_of_time;
        });
        py::list results;
        for (Index t = 0; t < count; ++t) results.append(to_fields(solutions[t], seconds[t]));
        return results;
    }

    // The coefficients, and each signal's status.
    py::tuple encode(const Array& Yt) const {
        const Index n = design_->cols(), count = Yt.shape(0);
        require_memory(static_cast<double>(count) * n, "the coefficients for every column of Y");
        py::array_t<double, py::array::f_style> coefs({n, count});
        py::array_t<std::int8_t> statuses(count);
        Eigen::Map<Matrix> X(coefs.mutable_data(), n, count);
        std::int8_t* codes = statuses.mutable_data();
        solve_each(Yt, false, [&](Index t, Solution& solution, double) {
            X.col(t) = solution.x.array() + 0.0;  // without −0
            codes[t] = static_cast<std::int8_t>(solution.status);
        });
        return py::make_tuple(coefs, statuses);
    }

   private:
    using Receiver = std::function<void(Index t, Solution& solution, double seconds)>;

    void solve_each(const Array& Yt, bool with_objectives, const Receiver& receive) const {
        const Eigen::Map<const Matrix> Y(Yt.data(), Yt.shape(1), Yt.shape(0));
        Context context = interruptible(n_threads_, time_limit_);
        without_gil([&] {
            for (Index t = 0; t < Y.cols(); ++t)
                if (!in_range(Y.col(t).squaredNorm()))
                    require_usable(Y.col(t), "column " + std::to_string(t) + " of Y");
            constexpr double passes_per_solve = 4;
            const double work = passes_per_solve * design_->pass_cost() * Y.cols();
            const Index threads = context.threads_for(work);
            const Index size =
                std::clamp<Index>((Y.cols() + threads - 1) / threads, 1, solver_->group_size());
            context.parallel_for(
                (Y.cols() + size - 1) / size, work, [&](Index task, Context& worker) {
                    const Index first = task * size, count = std::min(size, Y.cols() - first);
                    const double start = worker.elapsed();
                    auto solutions = solver_->solve_group(Y.middleCols(first, count), {}, settings_,
                                                          with_objectives, worker);
                    const double each = (worker.elapsed() - start) / count;
                    for (Index i = 0; i < count; ++i) receive(first + i, solutions[i], each);
                });
        });
    }

    py::object source_;
    std::unique_ptr<Design> design_;
    std::optional<CentredSolver> solver_;
    LocalSettings settings_;
    double time_limit_;
    int n_threads_;
};

py::tuple admm(py::handle A, const Array& y, const py::tuple& description, py::handle rho,
               py::handle z0, py::handle u0, double tol, std::int64_t max_iter, double time_limit,
               bool history) {
    Context context = interruptible(0, time_limit);
    const auto design = to_design(A);
    const Penalty penalty = to_penalty(description, design->cols());
    AdmmSettings settings{std::nullopt, to_vector(z0), to_vector(u0), tol, max_iter, history};
    if (!rho.is_none()) settings.rho = rho.cast<double>();
    const AdmmSolution solution = without_gil([&] {
        const Vector Aty = design->scan(view(y), context);
        return reference_admm(*design, penalty, view(y), Aty, settings, context);
    });
    return py::make_tuple(to_fields(solution, context.elapsed()), solution.rho,
                          to_array(solution.u), to_array(solution.objectives),
                          to_array(solution.primal_residuals), to_array(solution.dual_residuals));
}

}  // namespace

void bind_local(py::module_& module) {
    module.def("solve", &solve);
    module.def("path", &path);
    module.def("admm", &admm);
    py::class_<PreparedSolver>(module, "PreparedSolver", py::module_local())
        .def(py::init<py::object, const py::tuple&, double, std::int64_t, double, int>())
        .def("solve", &PreparedSolver::solve)
        .def("solve_many", &PreparedSolver::solve_many)
        .def("encode", &PreparedSolver::encode);
}

}  // namespace mcps2::bindings
