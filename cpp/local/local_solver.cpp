#include "local/local_solver.hpp"

#include "local/descent.hpp"
#include "local/working_set.hpp"

namespace mcps2 {
namespace {

// Beyond this many multiply-adds for the factorisation, working sets are faster.
bool is_small(const Design& design) {
    const double m = design.rows(), n = design.cols();
    return m * n * std::min(m, n) <= 4e5;
}

}  // namespace

LocalSolver::LocalSolver(const Design& design, Penalty penalty, Context& context)
    : design_(design), penalty_(std::move(penalty)), all_columns_(design) {
    if (!is_small(design)) return;
    all_columns_.update({}, first_indices(design.cols()), context);
    explorer_.emplace(all_columns_, penalty_, context);
}

Solution LocalSolver::solve(ConstVectorRef y, const Vector& x0, const LocalSettings& settings,
                            Context& context, const Vector& Aty, Columns* working_set) const {
    Budget budget(settings.max_iter, context);
    Vector x = x0.size() ? x0 : Vector(Vector::Zero(design_.cols()));
    x = x.cwiseMax(penalty_.lo).cwiseMin(penalty_.hi);
    if (!explorer_) {
        const std::unique_ptr<Columns> own = working_set ? nullptr : design_.working_set();
        return solve_on_working_sets(design_, own ? *own : *working_set, penalty_, y, std::move(x),
                                     Aty, settings.tol, budget);
    }

    if (x0.size() == 0 || settings.explore_from_start) explorer_->run(y, x, budget);
    Descent descent(all_columns_, penalty_, y, settings.tol, x, budget);
    const Status status = descent.finish() ? Status::converged : budget.status();
    const double objective = descent.objective();
    return {std::move(x), objective, status, budget.used()};
}

}  // namespace mcps2
