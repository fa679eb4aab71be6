// The separable part of every problem: slope·|x| − ½·curvature·x² on [lo, hi].
#pragma once

#include <algorithm>
#include <cmath>

#include "core/types.hpp"

namespace mcps2 {

// Below, g is a column's correlation with the residual, aᵢᵀ(y − Ax).
struct Penalty {
    Vector slope, curvature, lo, hi;

    // In both, `positive` is 1 for a coordinate that may not be negative, and 0 otherwise.

    // lam·wᵢ·(dᵢ|x| − ½x²). An unpenalised coordinate may have an infinite bound.
    static Penalty mcps2(double lam, const Vector& d, const Vector& weights,
                         const Vector& positive) {
        Penalty penalty = lasso(lam, d, weights, positive);
        penalty.curvature = penalty.slope;
        penalty.slope = (weights.array() > 0).select(penalty.slope.cwiseProduct(d), 0);
        return penalty;
    }

    // lam·wᵢ·|x|.
    static Penalty lasso(double lam, const Vector& d, const Vector& weights,
                         const Vector& positive) {
        return {lam * weights, Vector::Zero(d.size()), (positive.array() > 0).select(0, -d), d};
    }

    Index size() const { return slope.size(); }
    bool is_convex() const { return (curvature.array() == 0).all(); }

    Penalty scaled(double factor) const { return {factor * slope, factor * curvature, lo, hi}; }

    Penalty subset(const Indices& indices) const {
        return {take(slope, indices), take(curvature, indices), take(lo, indices),
                take(hi, indices)};
    }

    double value(Index i, double x) const {
        return std::abs(x) * (slope[i] - 0.5 * curvature[i] * std::abs(x));
    }

    double value(ConstVectorRef x) const {
        return (x.array().abs() * (slope.array() - 0.5 * curvature.array() * x.array().abs()))
            .sum();
    }

    double clip(Index i, double x) const { return std::min(std::max(x, lo[i]), hi[i]); }

    // ADMM's z-update, in place: v ← P(S(v)), soft thresholding at slope/ρ and then projection.
    void admm_step(VectorRef v, const Vector& inverse_rho) const {
        const auto threshold = slope.array() * inverse_rho.array();
        v = (v.array() - v.array().min(threshold).max(-threshold)).max(lo.array()).min(hi.array());
    }

    // Whether the objective is smooth in this coordinate at x, with room on both sides.
    bool is_free(Index i, double x) const { return x != 0 && lo[i] < x && x < hi[i]; }

    // The objective's rate of change as the coordinate leaves x in the direction ±1, which is
    // infinite where a bound is in the way.
    double rate(Index i, double x, double g, double direction) const {
        if (x == (direction > 0 ? hi[i] : lo[i])) return infinity;
        const double kink = x * direction >= 0 ? slope[i] : -slope[i];
        return kink - direction * (g + curvature[i] * x);
    }

    // The distance from stationarity: the fastest rate of descent along the coordinate.
    // It is negative where every move costs something.
    double violation(Index i, double x, double g) const {
        return -std::min(rate(i, x, g, 1), rate(i, x, g, -1));
    }

    // Where the smooth piece that x enters in the given direction ends: at a bound or at the kink.
    double piece_end(Index i, double x, double direction) const {
        const double bound = direction > 0 ? hi[i] : lo[i];
        return slope[i] > 0 && x * direction < 0 ? clip(i, 0) : bound;
    }

    // The global minimum along the coordinate, whose column has the given squared norm.
    double minimise(Index i, double x, double g, double squared_norm) const {
        const double pull = g + squared_norm * x, bend = squared_norm - curvature[i];
        if (bend > 0) return clip(i, (pull - std::min(std::max(pull, -slope[i]), slope[i])) / bend);
        // Concave on each side of zero, so the minimum is at zero or at an end.
        const auto cost = [&](double t) {
            return t * (0.5 * squared_norm * t - pull) + value(i, t);
        };
        double best = clip(i, 0);
        for (const double end : {lo[i], hi[i]})
            if (std::isfinite(end) && cost(end) < cost(best)) best = end;
        return best;
    }
};

}  // namespace mcps2
