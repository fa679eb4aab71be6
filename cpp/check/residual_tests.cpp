#include "check/residual_tests.hpp"

#include <utility>

#include "core/special.hpp"
#include "model/row_weights.hpp"

namespace mcps2::check {
namespace {

// The lags go up to this, with at least that many rows to each.
constexpr Index most_lags = 10, rows_per_lag = 5;
// The least sum of squared autocorrelations that matters: that of 0.17 at one lag.
constexpr double least_correlation = 0.03;
// The kurtosis of m Gaussian errors exceeds 3 + kurtosis_spread/√m about once in a thousand times.
// Below least_kurtosis, least squares loses little.
constexpr double kurtosis_spread = 25, least_kurtosis = 4.5;
// The least share of the RSS that matters, if it is due to the mean.
constexpr double least_mean_share = 0.1;
// Rounding, relative to the variation of y and to all of it.
constexpr double rounding_of_variation = 1e-6, rounding_of_size = 1e-12;

// In a table that is sorted by y, even within groups, the noise has decided the order of the rows,
// and neighbours have similar residuals. Then y is far more monotone than the fitted values are.
// Unlike in a trending series, the residual is white about a smooth curve, so it has a turning
// point in two rows out of three, with a variance of 16m/90.
bool is_sorted_by_y(const Vector& y, const Vector& residual) {
    const double m = y.size();
    double y_rises = 0, y_falls = 0, fit_rises = 0, fit_falls = 0, turns = 0, before = 0;
    for (Index i = 1; i < y.size(); ++i) {
        const double step = y[i] - y[i - 1], own = residual[i] - residual[i - 1];
        const double rounding = rounding_of_size * (std::abs(y[i]) + std::abs(residual[i]));
        y_rises += step > rounding;
        y_falls += step < -rounding;
        fit_rises += step - own > rounding;
        fit_falls += step - own < -rounding;
        turns += own * std::exchange(before, own) < 0;
    }
    const double against = std::min(y_rises, y_falls) / std::max(y_rises + y_falls, 1.0);
    const double n_steps = fit_rises + fit_falls;
    const double fit_against =
        n_steps > 0 ? (y_rises < y_falls ? fit_rises : fit_falls) / n_steps : 0.5;
    const double shortfall = std::max(2 * n_steps / 3 - turns, 0.0);
    return 2 * against < fit_against &&
           shortfall * shortfall < 16 * m / 90 * chi_squared_threshold(1, alarm_margin);
}

// Q = m(m + 2)·Σ ρₖ²/(m − k) is χ² with a degree of freedom for each lag. A fit with this free
// share f can itself induce a correlation of up to (1 − f)/f, which is taken off.
double rejected_autocorrelation(const Vector& correlations, double m, double free_share) {
    const double induced = (1 - free_share) / free_share;
    double Q = 0, effect = 0, largest = 0;
    bool is_significant = false;
    for (Index lag = 1; lag <= correlations.size(); ++lag) {
        const double rho = correlations[lag - 1], excess = std::max(std::abs(rho) - induced, 0.0);
        Q += m * (m + 2) * excess * excess / (m - lag);
        effect += excess * excess;
        is_significant |= Q > chi_squared_threshold(lag, alarm_margin);
        if (std::abs(rho) > std::abs(largest)) largest = rho;
    }
    return is_significant && effect > least_correlation ? largest : 0;
}

// A fit that is exact in some rows raises the kurtosis by up to 1/f.
double rejected_kurtosis(double kurtosis, double m, double free_share) {
    const double most = std::max(3 + kurtosis_spread / std::sqrt(free_share * m), least_kurtosis);
    return kurtosis * free_share > most ? kurtosis : 0;
}

}  // namespace

double rounding_of(ConstVectorRef y) {
    return std::pow(rounding_of_variation, 2) * (y.array() - y.mean()).square().sum() +
           std::pow(rounding_of_size, 2) * y.squaredNorm();
}

// The statistics are averaged over the signals, which may be as dependent as copies. So the tests
// count the rows of one.
Rejections test_whiteness(const Residuals& given) {
    const Index size = given.y.size() / given.signals;
    const Vector weights = given.row_weights.size() > 0 ? given.row_weights : Vector::Ones(size);
    const Vector roots = weights.cwiseSqrt();
    const double m = size / given.parts, effective = model::effective_rows(weights) / given.parts;
    Vector correlations = Vector::Zero(std::min<Index>(most_lags, effective / rows_per_lag));
    double kurtosis = 0, sampled_kurtosis = 0, mean_share = 0;
    Indices tested;
    for (Index t = 0; t < given.signals; ++t) {
        Vector r = given.residual.segment(t * size, size);
        const double rounding = rounding_of(given.y.segment(t * size, size)), rss = r.squaredNorm();
        r -= roots.dot(r) / weights.sum() * roots;
        if (rss > rounding) mean_share += (1 - r.squaredNorm() / rss) / given.signals;
        if (!(r.squaredNorm() > rounding)) continue;
        r /= r.norm();
        tested.push_back(t);
        kurtosis += size * r.array().square().square().sum();
        sampled_kurtosis += weights.sum() * (r.array().square().square() / weights.array()).sum();
        for (Index lag = 1; lag <= correlations.size(); ++lag) {
            const Index overlap = size - lag * given.parts;
            correlations[lag - 1] += r.head(overlap).dot(r.tail(overlap));
        }
    }
    Rejections found;
    if (mean_share > least_mean_share &&
        mean_share * effective * given.free_share > chi_squared_threshold(1, alarm_margin))
        found.mean_share = mean_share;
    const double count = length(tested);
    if (count == 0 || !(given.free_share > 0)) return found;

    found.kurtosis =
        std::min(rejected_kurtosis(kurtosis / count, m, given.free_share),
                 rejected_kurtosis(sampled_kurtosis / count, effective, given.free_share));
    found.autocorrelation =
        rejected_autocorrelation(correlations / count, effective, given.free_share);
    for (const Index t : tested)
        if (found.autocorrelation != 0 &&
            is_sorted_by_y(given.y.segment(t * size, size).cwiseQuotient(roots),
                           given.residual.segment(t * size, size).cwiseQuotient(roots)))
            found.autocorrelation = 0;
    return found;
}

}  // namespace mcps2::check
