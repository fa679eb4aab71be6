#include "check/final_check.hpp"

#include "core/special.hpp"
#include "model/robust.hpp"

namespace mcps2::check {
namespace {

// A residual is far above the stated level from this many times it.
constexpr double far_above = 2;
// Noise leaves a fifth of the rows within this fraction of its level.
constexpr double near_zero = 0.25;

// The share of y's commonest value, if that is over half. It is 0 if the fit explains those rows,
// as a sparse A may, and most of the others too.
double unexplained_tie(const recovery::Problem& problem, const Vector& residual, const Claim& claim,
                       double rounding) {
    const Indices tied = model::rows_of_mode(problem.y, problem.options.row_weights);
    const Index m = problem.y.size();
    if (2 * length(tied) <= m) return 0;
    const Index n_fitted = std::count_if(tied.begin(), tied.end(), [&](Index i) {
        return std::abs(residual[i]) <= near_zero * claim.noise_std + std::sqrt(rounding);
    });
    const bool is_explained = 2 * n_fitted > length(tied) && 4 * length(claim.noise.outliers) < m;
    return is_explained ? 0 : 1.0 * length(tied) / m;
}

}  // namespace

Findings final_check(const recovery::Problem& problem, Vector residual, const Claim& claim) {
    const recovery::Options& options = problem.options;
    const Index signals = options.blocks.signals(), m = problem.observations();
    Vector y = problem.y;
    claim.noise.filter.apply(y);
    claim.noise.filter.apply(residual);
    const double rounding = rounding_of(y);

    Findings found;
    if (residual.squaredNorm() > y.squaredNorm() + rounding) {
        const Vector fitted = y - residual;
        found.shrinkage = std::max(fitted.dot(y) / fitted.squaredNorm(), 0.0);
        residual = y - found.shrinkage * fitted;
    }

    const double rss = residual.squaredNorm(), variance = claim.noise_std * claim.noise_std;
    const double freedom = signals * std::max<Index>(m - claim.n_fitted.value_or(0), 1);
    const double most =
        std::max(far_above * far_above * freedom, chi_squared_threshold(freedom, alarm_margin));
    // Under weights, the level may be that of rows which the weighted RSS hardly counts.
    const bool is_comparable = options.row_weights.size() == 0 || options.noise_std;
    if (is_comparable && rss > most * variance + rounding)
        found.excess_noise = std::sqrt(rss / (freedom * variance));

    if (claim.kind == model::NoiseKind::outliers)
        found.tied_share = unexplained_tie(problem, residual, claim, rounding);

    // A reduction has no rows to test. Python tests the original ones.
    if (claim.kind != model::NoiseKind::white || options.reduced) return found;
    const double free_rows = claim.n_fitted ? freedom : std::min(freedom, rss / variance);
    found.whiteness = test_whiteness(
        {y, residual, signals, options.blocks.parts(), free_rows / y.size(), options.row_weights});
    return found;
}

}  // namespace mcps2::check
