#include "local/descent/coordinate_descent.hpp"

#include <utility>

#include "local/rules/cost_model.hpp"

namespace mcps2 {
namespace {

// Under a looser tolerance so many zeros would count as ties that the test for a saddle dominates.
constexpr double loosest_tol = 0.01;
// An inexact solve visits the zeros in at least one of this many sweeps.
constexpr int full_sweep_period = 3;
// This many rounds in a row without a lower objective mean that rounding has stalled the descent.
constexpr int most_idle_rounds = 50;
// Sweeps are slow if this many do not halve the step. Conjugate gradients then take over, which
// unlike them are not held up by a few large eigenvalues, such as that of a common mean.
constexpr int sweeps_to_halve = 4;
// Conjugate gradients repay their start in about this many steps.
constexpr std::int64_t least_cg_steps = 8;

}  // namespace

CoordinateDescent::CoordinateDescent(const Columns& columns, const Penalty& penalty,
                                     ConstVectorRef y, double tol, Vector& x, Budget& budget)
    : columns_(columns),
      penalty_(penalty),
      y_(y),
      x_(x),
      budget_(budget),
      is_convex_(penalty.is_convex()),
      sweep_cost_(2 * x.size() * columns.column_cost()),
      steps_(steps_for(penalty)(columns, penalty, y, std::min(tol, loosest_tol), x,
                                budget.context())) {}

// Iterations may cost as much as the exact solve would, so the total is at most twice that of the
// better choice.
std::int64_t CoordinateDescent::affordable_sweeps() const {
    if (x_.size() == 0) return 0;
    return static_cast<std::int64_t>((steps_->face_cost() - spent_) / sweep_cost_) -
           (budget_.used() - first_iteration_);
}

// Follows each sweep, with its largest step. Blocks have no conjugate gradients.
bool CoordinateDescent::is_slow(double step) {
    if (n_sweeps_++ % sweeps_to_halve != 0) return false;
    return 2 * step >= std::exchange(last_step_, step) && penalty_.blocks.are_entries();
}

TruncatedNewton& CoordinateDescent::newton() {
    last_step_ = infinity;
    n_sweeps_ = 0;
    steps_->restart();
    if (!newton_) newton_.emplace(columns_, penalty_, y_, budget_);
    return *newton_;
}

double CoordinateDescent::approach(double step, int max_sweeps) {
    bool nonzeros_only = false;
    first_iteration_ = budget_.used();
    const std::int64_t end = first_iteration_ + max_sweeps;
    for (int count = 1; budget_.used() < end && budget_.spend(); ++count) {
        const double largest = steps_->sweep(nonzeros_only).largest_step;
        if (largest <= step && !nonzeros_only) return 0;
        nonzeros_only = largest > step && count % full_sweep_period != 0;
        if (largest <= step || !is_slow(largest)) continue;
        const std::int64_t most = std::min(affordable_sweeps(), end - budget_.used());
        if (most < least_cg_steps) continue;
        TruncatedNewton& method = newton();
        method.descend(method.for_step(step), most, x_, steps_->r);
        nonzeros_only = false;
    }
    return max_sweeps * sweep_cost_;
}

// Returns false if the budget ran out.
bool CoordinateDescent::iterate_while_cheaper(bool& has_converged) {
    has_converged = false;
    first_iteration_ = budget_.used();
    while (!has_converged && affordable_sweeps() > 0) {
        if (!budget_.spend()) return false;
        const Steps::Sweep sweep = steps_->sweep(false);
        has_converged = sweep.within_tolerance;
        if (has_converged || !is_slow(sweep.largest_step)) continue;
        if (const std::int64_t most = affordable_sweeps(); most >= least_cg_steps) {
            newton().descend(steps_->tolerance, most, x_, steps_->r);
            has_converged = check_stationarity();
        }
    }
    return true;
}

// Whether a point at which the iterations have converged needs no factor.
bool CoordinateDescent::is_local_minimum() {
    if (is_convex_) return check_stationarity();
    const std::int64_t most = affordable_sweeps();
    return penalty_.blocks.are_entries() && most >= usual_iterations && check_stationarity() &&
           newton().test(steps_->tolerance, most, x_, steps_->r) == Curvature::positive;
}

bool CoordinateDescent::check_stationarity() {
    steps_->refresh();
    steps_->tolerance.track_residual(steps_->r);
    return steps_->is_stationary();
}

bool CoordinateDescent::finish(double spent) {
    spent_ = spent;
    double best = infinity;
    for (int idle_rounds = 0; idle_rounds < most_idle_rounds;) {
        bool has_converged = false;
        if (!iterate_while_cheaper(has_converged)) return false;
        if (has_converged && is_local_minimum()) return true;

        if (!budget_.spend()) return false;
        spent_ = 0;
        if (!steps_->solve_face()) continue;
        if (check_stationarity()) {
            if (is_convex_ || !steps_->leave_saddle()) return true;
        } else {
            if (!budget_.spend()) return false;
            steps_->sweep(false);
        }
        const double reached = objective();
        idle_rounds = reached < best ? 0 : idle_rounds + 1;
        best = std::min(best, reached);
    }
    return false;
}

}  // namespace mcps2
