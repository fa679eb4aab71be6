#include "search/fit/bounded_least_squares.hpp"

#include "linalg/cholesky.hpp"
#include "local/descent/coordinate_descent.hpp"
#include "search/fit/orthogonal_least_squares.hpp"

namespace mcps2::recovery {
namespace {

// The limit on steps only guards against a cycle.
constexpr std::int64_t most_fit_steps = 100'000;
// A part of Ax within this many times the residual's rounding error counts as zero.
constexpr double negligible_part = 16;

// The descent works on the Gram matrix. It keeps six digits of a squared pivot down to this.
constexpr double least_resolved_pivot = 1e-10;

bool is_ill_conditioned(const Columns& columns, Context& context) {
    Indices used;
    for (Index j = 0; j < columns.size(); ++j)
        if (columns.norm(j) > 0) used.push_back(j);
    Matrix G = symmetric_gram(columns, used, context);
    Vector floors(G.cols());
    for (Index j = 0; j < G.cols(); ++j) floors[j] = least_resolved_pivot * G(j, j);
    return cholesky(G, floors, context) < G.cols();
}

// The fit under the bounds on single entries, which for a block only contain its ball.
Solution fit_orthogonally(const Columns& columns, const Vector& y, const Penalty& box,
                          Context& context) {
    const Blocks& blocks = box.blocks;
    const Index n = columns.size(), m = columns.rows(), signals = blocks.signals();
    const Vector lo = blocks.per_column(box.lo), hi = blocks.per_column(box.hi);
    Vector x = Vector::Zero(n * signals), r = y, unit_lo(n), unit_hi(n);
    for (Index t = 0; t < signals; ++t) {
        Vector signal = Vector::Map(&y[t * m], m);
        const double norm = signal.norm();
        if (norm == 0) continue;
        signal /= norm;
        for (Index j = 0; j < n; ++j) {
            const double unit = columns.norm(j) / norm;
            unit_lo[j] = unit > 0 ? lo[j] * unit : 0;
            unit_hi[j] = unit > 0 ? hi[j] * unit : 0;
        }
        const Vector own = orthogonal_least_squares(
            with_unit_norms(columns, first_indices(n), signal), unit_lo, unit_hi, context);
        for (Index j = 0; j < n; ++j) {
            if (own[j] == 0) continue;
            const double inside = std::clamp(own[j] * norm / columns.norm(j), lo[j], hi[j]);
            x[j * signals + t] = own[j] == unit_lo[j]   ? lo[j]
                                 : own[j] == unit_hi[j] ? hi[j]
                                                        : inside;
        }
    }
    box.project(x);
    columns.subtract_run({0, n}, x.data(), r, context);
    return {std::move(x), 0.5 * r.squaredNorm(), Status::converged, n};
}

Solution descend(const Columns& columns, ConstVectorRef y, const Penalty& box, Vector start,
                 Context& context) {
    const Blocks& blocks = box.blocks;
    Vector x = std::move(start);
    box.project(x);
    Budget budget(most_fit_steps, context);
    const double tolerance = blocks.are_entries() ? entry_fit_tolerance : block_fit_tolerance;
    CoordinateDescent descent(columns, box, y, tolerance, x, budget);
    const Status status = descent.finish() ? Status::converged : budget.status();
    const double objective = descent.objective();

    const double negligible = negligible_part * descent.tolerance().residual_noise();
    for (Index b = 0; b < box.size(); ++b) {
        double part = 0;
        for (Index j = blocks.first(b); j < blocks.first(b) + blocks.width(b); ++j)
            part += columns.norm(j) * by_signal(x, blocks.signals()).col(j).norm();
        if (part <= negligible && blocks.of(x, b).norm() < box.hi[b]) blocks.of(x, b).setZero();
    }
    return {std::move(x), objective, status, budget.used()};
}

}  // namespace

// Blocks keep the descent's fit unless it is worse, since that shares a part evenly among dependent
// columns, and finds the best point on a ball.
Solution bounded_least_squares(const Columns& columns, ConstVectorRef y, const Vector& bound,
                               const Vector& positive, const Blocks& blocks, Vector start,
                               Context& context) {
    const Penalty box = Penalty::lasso(1, bound, Vector::Zero(bound.size()), positive, blocks);
    if (!is_ill_conditioned(columns, context))
        return descend(columns, y, box, std::move(start), context);
    Solution orthogonal = fit_orthogonally(columns, y, box, context);
    if (blocks.are_entries()) return orthogonal;
    Solution descended = descend(columns, y, box, std::move(start), context);
    const double margin = block_fit_tolerance * y.norm();
    const bool is_better =
        std::sqrt(2 * orthogonal.objective) < std::sqrt(2 * descended.objective) - margin;
    return is_better ? orthogonal : descended;
}

}  // namespace mcps2::recovery
