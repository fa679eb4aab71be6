#include "local/descent.hpp"

namespace mcps2 {

Descent::Descent(const Columns& columns, const Penalty& penalty, ConstVectorRef y, double tol,
                 Vector& x, Budget& budget)
    : columns_(columns),
      penalty_(penalty),
      y_(y),
      x_(x),
      budget_(budget),
      tolerance_(tol, y.norm()),
      g_(x.size()),
      face_(columns, penalty, tolerance_, x, r_, budget.context()) {
    columns.residual(y, x, r_);
    tolerance_.track(columns, x);
}

Descent::Sweep Descent::sweep(bool nonzeros_only) {
    Sweep result;
    for (Index j = 0; j < x_.size(); ++j) {
        if (nonzeros_only && x_[j] == 0) continue;
        const double g = columns_.dot(j, r_);
        const double moved = penalty_[j].minimise(x_[j], g, columns_.squared_norm(j));
        if (moved == x_[j]) continue;
        // Leaving a coordinate alone when it is nearly stationary keeps zeros exact.
        const double allowed = tolerance_.allowed(penalty_.slope[j], columns_.norm(j), x_[j]);
        if (std::abs(penalty_[j].violation(x_[j], g)) <= 0.25 * allowed && moved != 0) continue;
        columns_.add(j, x_[j] - moved, r_);
        result.largest_step =
            std::max(result.largest_step, columns_.norm(j) * std::abs(moved - x_[j]));
        result.within_tolerance = false;
        x_[j] = moved;
    }
    return result;
}

void Descent::approach(double step, int max_sweeps) {
    bool nonzeros_only = false;
    for (int count = 0; count < max_sweeps && budget_.spend(); ++count) {
        const bool is_small = sweep(nonzeros_only).largest_step <= step;
        if (is_small && !nonzeros_only) return;
        nonzeros_only = !is_small && count % 3 != 2;
    }
}

// Sweeping stops once it has cost as much as the exact solve would, which loses at most half.
bool Descent::sweep_while_cheaper(bool& settled) {
    const double sweep_cost = 2 * x_.size() * columns_.column_cost();
    settled = false;
    for (double spent = sweep_cost; !settled && spent < face_.cost(); spent += sweep_cost) {
        if (!budget_.spend()) return false;
        settled = sweep(false).within_tolerance;
    }
    return true;
}

// On a fresh residual, so that no drift can pass for convergence.
bool Descent::check_stationarity() {
    columns_.residual(y_, x_, r_);
    columns_.correlate(r_, g_);
    tolerance_.track(columns_, x_);
    return tolerance_.is_stationary(columns_, penalty_, x_, g_);
}

bool Descent::finish() {
    constexpr int most_idle_rounds = 50;
    const bool is_convex = penalty_.is_convex();
    double best = infinity;
    for (int idle_rounds = 0; idle_rounds < most_idle_rounds;) {
        bool settled = false;
        if (!sweep_while_cheaper(settled)) return false;
        if (settled && is_convex && check_stationarity()) return true;

        if (!budget_.spend()) return false;
        if (!face_.minimise()) continue;
        if (check_stationarity()) {
            if (is_convex || !face_.leave_saddle(g_)) return true;
        } else {
            if (!budget_.spend()) return false;
            sweep(false);
        }
        const double reached = objective();
        idle_rounds = reached < best ? 0 : idle_rounds + 1;
        best = std::min(best, reached);
    }
    return false;
}

}  // namespace mcps2
