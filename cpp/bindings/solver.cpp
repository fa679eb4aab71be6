// Binding of Solver.
#include "bindings/layout.hpp"
#include "bindings/module.hpp"
#include "core/limits.hpp"
#include "transform/centred_solver.hpp"

namespace mcps2::bindings {
namespace {

// A, scanned once. Each call says how its y is laid out. For the `usual` layout, which is that of
// one y of A's own kind, the solver is prepared once too.
class PreparedSolver {
   public:
    PreparedSolver(py::object A, py::handle usual, py::tuple penalty, double tol,
                   std::int64_t max_iter, double time_limit, int n_threads)
        : source_(std::move(A)),
          description_(std::move(penalty)),
          design_(Layout::design_for(source_, usual)),
          settings_{tol, max_iter},
          time_limit_(time_limit),
          n_threads_(n_threads) {
        Context context = interruptible(n_threads, infinity);
        without_gil([&] { design_->scan(Vector::Zero(design_->rows()), context); });
        usual_ = prepare(Layout(*design_, usual), context);
    }

    py::tuple solve(const py::array& y, py::handle blocks, py::handle x0) const {
        Context context = interruptible(n_threads_, time_limit_);
        const Layout layout(*design_, blocks);
        const auto solver = solver_for(layout, context);
        Vector storage;
        const auto measured = layout.measurements(y, storage);
        const Vector start = layout.start(x0);
        const Solution solution = without_gil([&] {
            require_usable(measured, "y");
            return std::move(solver->solve_group(measured, start, settings_, true, context)[0]);
        });
        return layout.fields(solution, context.elapsed());
    }

    // In both, each row of Yt is one y, and the time limit is for the whole call.
    py::list solve_many(const py::array& Yt, py::handle blocks) const {
        const Layout layout(*design_, blocks);
        const Index count = Yt.shape(0);
        require_memory(2.0 * count * entries(layout), "the results for every column of Y");
        std::vector<Solution> solutions(count);
        std::vector<double> seconds(count);
        solve_each(Yt, layout, true, [&](Index t, Solution& solution, double share_of_time) {
            solutions[t] = std::move(solution);
            seconds[t] = share_of_time;
        });
        py::list results;
        for (Index t = 0; t < count; ++t) results.append(layout.fields(solutions[t], seconds[t]));
        return results;
    }

    // The coefficients, a row for each signal, and each signal's status.
    py::tuple encode(const py::array& Yt, py::handle blocks) const {
        const Layout layout(*design_, blocks);
        const Index n = entries(layout), count = Yt.shape(0);
        require_memory(static_cast<double>(count) * n, "the coefficients for every column of Y");
        py::array coefs = layout.many_x(count);
        py::array_t<std::int8_t> statuses(count);
        auto* out = static_cast<double*>(coefs.mutable_data());
        std::int8_t* codes = statuses.mutable_data();
        solve_each(Yt, layout, false, [&](Index t, Solution& solution, double) {
            layout.write_x(solution.x, out + t * n);
            codes[t] = static_cast<std::int8_t>(solution.status);
        });
        return py::make_tuple(coefs, statuses);
    }

   private:
    using Receiver = std::function<void(Index t, Solution& solution, double seconds)>;
    using Shared = std::shared_ptr<const CentredSolver>;

    Index entries(const Layout& layout) const {
        return design_->cols() * layout.blocks().signals();
    }

    Shared prepare(const Layout& layout, Context& context) const {
        require_memory(16.0 * entries(layout), "the solver's vectors, one entry per column of A,");
        Penalty penalty = layout.penalty(description_);
        return without_gil([&] {
            auto solver = std::make_shared<CentredSolver>(*design_, std::move(penalty), context);
            solver->prepare_batches(context);
            return solver;
        });
    }

    Shared solver_for(const Layout& layout, Context& context) const {
        return layout.blocks().signals() == 1 ? usual_ : prepare(layout, context);
    }

    void solve_each(const py::array& Yt, const Layout& layout, bool with_objectives,
                    const Receiver& receive) const {
        Context context = interruptible(n_threads_, time_limit_);
        Matrix storage;
        const auto Y = layout.many_measurements(Yt, storage);
        const auto solver = solver_for(layout, context);
        without_gil([&] {
            for (Index t = 0; t < Y.cols(); ++t)
                if (!in_range(Y.col(t).squaredNorm()))
                    require_usable(Y.col(t), "column " + std::to_string(t) + " of Y");
            constexpr double passes_per_solve = 4;
            const double work = passes_per_solve * design_->pass_cost() * Y.cols();
            const Index threads = context.threads_for(work);
            const Index size =
                std::clamp<Index>((Y.cols() + threads - 1) / threads, 1, solver->group_size());
            context.parallel_for(
                (Y.cols() + size - 1) / size, work, [&](Index task, Context& worker) {
                    const Index first = task * size, count = std::min(size, Y.cols() - first);
                    const double start = worker.elapsed();
                    auto solutions = solver->solve_group(Y.middleCols(first, count), {}, settings_,
                                                         with_objectives, worker);
                    const double each = (worker.elapsed() - start) / count;
                    for (Index i = 0; i < count; ++i) receive(first + i, solutions[i], each);
                });
        });
    }

    py::object source_;
    py::tuple description_;  // of the penalty; its arrays are private copies
    std::unique_ptr<Design> design_;
    Shared usual_;
    LocalSettings settings_;
    double time_limit_;
    int n_threads_;
};

}  // namespace

void bind_solver(py::module_& module) {
    py::class_<PreparedSolver>(module, "PreparedSolver", py::module_local())
        .def(py::init<py::object, py::handle, py::tuple, double, std::int64_t, double, int>())
        .def("solve", &PreparedSolver::solve)
        .def("solve_many", &PreparedSolver::solve_many)
        .def("encode", &PreparedSolver::encode);
}

}  // namespace mcps2::bindings
