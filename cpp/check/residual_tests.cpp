#include "check/residual_tests.hpp"

#include "core/special.hpp"

namespace mcps2::check {
namespace {

// The lags go up to this, with at least that many rows to each.
constexpr Index most_lags = 10, rows_per_lag = 5;
// The least sum of squared autocorrelations that matters: that of 0.17 at one lag.
constexpr double least_correlation = 0.03;
// The kurtosis of m Gaussian errors exceeds 3 + kurtosis_spread/√m about once in a thousand times.
// Below least_kurtosis, least squares loses little.
constexpr double kurtosis_spread = 25, least_kurtosis = 4.5;
// Rounding, relative to the variation of y and to all of it.
constexpr double rounding_of_variation = 1e-6, rounding_of_size = 1e-12;

double mean_of(ConstVectorRef v) { return v.sum() / v.size(); }

Vector about_mean(ConstVectorRef v) { return v.array() - mean_of(v); }

// In a table that is sorted by y, even within groups, the noise has decided the order of the rows,
// and neighbours have similar residuals. Then y is far more monotone than the fitted values are.
bool is_sorted_by_y(const Vector& y, const Vector& residual) {
    double y_rises = 0, y_falls = 0, fit_rises = 0;
    for (Index i = 1; i < y.size(); ++i) {
        const double step = y[i] - y[i - 1], fit_step = step - (residual[i] - residual[i - 1]);
        y_rises += step > 0;
        y_falls += step < 0;
        const bool is_level = std::abs(fit_step) <= rounding_of_variation * std::abs(step);
        fit_rises += is_level ? 0.5 : fit_step > 0;
    }
    return y_rises < y_falls ? 2 * y_rises < fit_rises : 2 * y_falls < y.size() - 1 - fit_rises;
}

// Q = m(m + 2)·Σ ρₖ²/(m − k) is χ² with a degree of freedom for each lag. A fit with this free
// share f can itself induce a correlation of up to (1 − f)/f, which is taken off.
double rejected_autocorrelation(const Vector& correlations, Index m, double free_share) {
    const double induced = (1 - free_share) / free_share;
    double Q = 0, effect = 0, largest = 0;
    bool is_significant = false;
    for (Index lag = 1; lag <= correlations.size(); ++lag) {
        const double rho = correlations[lag - 1], excess = std::max(std::abs(rho) - induced, 0.0);
        Q += m * (m + 2.0) * excess * excess / (m - lag);
        effect += excess * excess;
        is_significant |= Q > chi_squared_threshold(lag, alarm_margin);
        if (std::abs(rho) > std::abs(largest)) largest = rho;
    }
    return is_significant && effect > least_correlation ? largest : 0;
}

// The statistics are averaged over the signals, which may be as dependent as copies. So the tests
// count the rows of one.
Rejections test_scaled(const Residuals& given, const Vector& row_factors) {
    const Index size = given.y.size() / given.signals, m = size / given.parts;
    Vector correlations = Vector::Zero(std::min(most_lags, m / rows_per_lag));
    double kurtosis = 0, n_tested = 0;
    const auto signal = [&](const ConstVectorRef& all, Index t) {
        Vector own = all.segment(t * size, size);
        for (Index i = 0; i < row_factors.size(); ++i) own[i] *= row_factors[i];
        return own;
    };
    for (Index t = 0; t < given.signals; ++t) {
        Vector r = about_mean(signal(given.residual, t));
        if (!(r.squaredNorm() > rounding_of(signal(given.y, t)))) continue;
        r /= r.norm();
        ++n_tested;
        kurtosis += size * r.cwiseAbs2().squaredNorm();
        for (Index lag = 1; lag <= correlations.size(); ++lag) {
            const Index overlap = size - lag * given.parts;
            correlations[lag - 1] += r.head(overlap).dot(r.tail(overlap));
        }
    }
    if (n_tested == 0 || !(given.free_share > 0)) return {};

    Rejections found;
    found.autocorrelation = rejected_autocorrelation(correlations / n_tested, m, given.free_share);
    for (Index t = 0; t < given.signals && found.autocorrelation != 0; ++t)
        if (is_sorted_by_y(signal(given.y, t), signal(given.residual, t)))
            found.autocorrelation = 0;
    // A fit that is exact in some rows raises the kurtosis by up to 1/f.
    const double free_rows = given.free_share * m;
    if (kurtosis / n_tested * given.free_share >
        std::max(3 + kurtosis_spread / std::sqrt(free_rows), least_kurtosis))
        found.kurtosis = kurtosis / n_tested;
    return found;
}

}  // namespace

double rounding_of(ConstVectorRef y) {
    return std::pow(rounding_of_variation, 2) * about_mean(y).squaredNorm() +
           std::pow(rounding_of_size, 2) * y.squaredNorm();
}

Rejections test_whiteness(const Residuals& residuals) {
    Rejections found = test_scaled(residuals, {});
    if (residuals.row_weights.size() == 0) return found;
    Vector factors = residuals.row_weights;
    for (double& factor : factors) factor = 1 / std::sqrt(factor);
    const Rejections unweighted = test_scaled(residuals, factors);
    if (unweighted.autocorrelation == 0) found.autocorrelation = 0;
    found.kurtosis = std::min(found.kurtosis, unweighted.kurtosis);
    return found;
}

}  // namespace mcps2::check
