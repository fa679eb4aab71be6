#include "model/noise.hpp"

#include <algorithm>

#include "core/special.hpp"
#include "linalg/least_squares.hpp"
#include "linalg/linalg.hpp"
#include "model/robust.hpp"

namespace mcps2::model {
namespace {

// Errors below this fraction of a measurement are rounding.
constexpr double noise_rounding = 1e-13;

// The fit that minimises ‖L(y − Bx)‖ for a filter L.
struct GlsFit {
    LeastSquares normal_equations;
    Vector residual;  // y − Bx
};

GlsFit fit_gls(const Matrix& B, const Vector& y, const RowFilter& filter, Context& context) {
    Matrix filtered = B;
    filter.apply(Vector::Map(filtered.data(), filtered.size()));
    LeastSquares normal_equations = LeastSquares::of_columns(filtered, context);
    Vector white = y, fitted(y.size());
    filter.apply(white);
    const Matrix x = normal_equations.fit(filtered, white, context);
    multiply(B, Vector::Map(x.data(), x.size()), fitted);
    return {std::move(normal_equations), y - fitted};
}

// The negative log likelihood of a residual at its own level, up to a constant.
double cost_under(const RowFilter& filter, Vector residual) {
    filter.apply(residual);
    return residual.size() * std::log(residual.norm()) - filter.log_determinant();
}

// The cost of one more parameter, by Schwarz's criterion (BIC).
double cost_of_tap(Index rows) { return 0.5 * std::log(rows); }

// Burg's recursion: each order takes the reflection coefficient that minimises the sum of the
// squared forward and backward prediction errors. It returns the order of least cost.
Noise burg(const Vector& residual, Index most_order) {
    const Index m = residual.size();
    const double cost_per_order = cost_of_tap(m);
    constexpr double largest_reflection = 1 - 1e-8;  // keeps the filter invertible
    Vector forward = residual, backward = residual;
    Matrix taps = Matrix::Zero(most_order, most_order + 1);
    Vector variances = Vector::Ones(most_order + 1);  // of the prediction error, relative
    Index best = 0;
    const auto cost = [&](Index o) {
        return 0.5 * m * std::log(variances[o]) + cost_per_order * o;
    };
    for (Index o = 1; o <= most_order; ++o) {
        double energy = 0, product = 0;
        for (Index i = o; i < m; ++i) {
            energy += forward[i] * forward[i] + backward[i - 1] * backward[i - 1];
            product += forward[i] * backward[i - 1];
        }
        if (!(energy > 0)) break;
        const double reflection =
            std::clamp(2 * product / energy, -largest_reflection, largest_reflection);
        for (Index i = m - 1; i >= o; --i) {
            backward[i] = backward[i - 1] - reflection * forward[i];
            forward[i] -= reflection * backward[i - 1];
        }
        for (Index l = 0; l < o - 1; ++l)
            taps(l, o) = taps(l, o - 1) - reflection * taps(o - 2 - l, o - 1);
        taps(o - 1, o) = reflection;
        variances[o] = variances[o - 1] * (1 - reflection * reflection);
        if (variances[o] < noise_rounding) break;
        if (cost(o) < cost(best)) best = o;
    }
    taps.conservativeResize(best, best + 1);
    Noise noise{{Vector(m), std::move(taps)}, cost_per_order * best};
    for (Index i = 0; i < m; ++i)
        noise.filter.weights[i] = 1 / std::sqrt(variances[std::min(i, best)]);
    return noise;
}

// The sizes of outliers are uniform in the logarithm, from the least to the largest and over one
// more factor of e. Where that range lies is unknown within this many such factors.
constexpr double outlier_places = 5;
// Errors below this many standard deviations make poor outliers.
constexpr double least_outlier = 3;
// The median magnitude of a standard normal number.
constexpr double median_of_normal = 0.6745;

// The rows that are likelier outliers than not, from errors in standard deviations. Of all the
// counts up to `most`, it takes the likeliest, so that the share of outliers is learned too.
Indices classify(const Vector& scores, Index most, double& cost) {
    const Index m = scores.size();
    Indices rows = first_indices(m);
    std::partial_sort(rows.begin(), rows.begin() + most, rows.end(), [&](Index a, Index b) {
        return scores[a] != scores[b] ? scores[a] > scores[b] : a < b;
    });
    // The cost of the candidates from i on as Gaussian errors, summed from the smallest up.
    Vector as_noise = Vector::Zero(most + 1);
    for (Index i = most - 1; i >= 0; --i)
        as_noise[i] = as_noise[i + 1] + 0.5 * (std::pow(scores[rows[i]], 2) + std::log(2 * pi));

    Index count = 0;
    double least = as_noise[0], log_sizes = 0;
    cost = 0;
    for (Index c = 1; c <= most; ++c) {
        const double size = std::hypot(scores[rows[c - 1]], least_outlier);
        const double range = 1 + std::log(std::hypot(scores[rows[0]], least_outlier) / size);
        const double prior =
            log_binomial(m, c) + std::log((c + 1) * outlier_places) + c * std::log(2 * range);
        log_sizes += std::log(size);
        if (!(as_noise[c] + log_sizes + prior < least)) continue;
        least = as_noise[c] + log_sizes + prior;
        count = c;
        // The filter makes an outlier Gaussian with a score of 1, which the search charges for.
        cost = prior - 0.5 * c * (1 + std::log(2 * pi));
    }
    rows.resize(count);
    std::sort(rows.begin(), rows.end());
    return rows;
}

// The filter charges an outlier for the size of its error. If it is a cell of B that is wild, y is
// no further off than its own spread, and that is what the row's likelihood should be charged.
double overcharge(const Vector& y, const Vector& errors, const Indices& outliers) {
    const double centre = median(y);
    Vector deviations = y;
    for (double& deviation : deviations) deviation = std::abs(deviation - centre);
    const double spread = least_outlier * median(distinct_values(deviations)) / median_of_normal;
    double sum = 0;
    for (const Index i : outliers)
        if (const double size = deviations[i] + spread; errors[i] > size && size > 0)
            sum += std::log(errors[i] / size);
    return sum;
}

}  // namespace

Noise Noise::first_order(Index rows, double correlation) {
    Noise noise{
        {Vector::Constant(rows, 1 / std::sqrt(1 - correlation * correlation)), Matrix::Zero(1, 2)},
        cost_of_tap(rows)};
    noise.filter.weights[0] = 1;
    noise.filter.taps(0, 1) = correlation;
    return noise;
}

Noise estimate_autoregression(const Matrix& B, const Vector& y, const RowFilter& start,
                              Context& context) {
    constexpr int most_steps = 6;
    constexpr double steady_cost = 0.01;
    // Each tap needs some ten spare rows, and long memories are rare.
    const double spare = std::max<Index>(y.size() - B.cols(), 1);
    const Index most_order = std::min(spare / 10, 10 * std::log10(spare));
    Noise noise = start.order() > 0 ? Noise{start} : Noise::white(y.size());
    for (int step = 0; step < most_steps; ++step) {
        const Vector residual = fit_gls(B, y, noise.filter, context).residual;
        if (residual.norm() <= noise_rounding * y.norm()) return Noise::white(y.size());
        const double before = cost_under(noise.filter, residual);
        noise = burg(residual, most_order);
        if (noise.filter.order() == 0 || B.cols() == 0) break;
        if (std::abs(before - cost_under(noise.filter, residual)) < steady_cost) break;
    }
    return noise;
}

Noise estimate_outliers(const Matrix& B, const Vector& y, const Indices& suspects,
                        const Indices& tied, Context& context) {
    // The first steps measure the noise by the median absolute deviation, which outliers that are
    // still in cannot raise.
    constexpr int most_steps = 30, robust_steps = 3;
    // The level is steady once it changes by less than this fraction.
    constexpr double steady_level = 0.01;
    // Of exact data, relative to the norm of the inliers. Outliers that are scaled to this level
    // must still be more than rounding to a search, since a column may explain them.
    constexpr double least_level = 30 * noise_rounding;
    // A row that fixes a coefficient by itself has a leverage of 1, and would divide by zero.
    constexpr double most_leverage = 1 - 1e-6;
    const Index m = y.size();
    Indices untied;
    for (Index i = 0; i < m; ++i)
        if (!std::binary_search(tied.begin(), tied.end(), i)) untied.push_back(i);
    if (untied.empty()) return Noise::white(m);
    const Index most = std::max<Index>((m + length(tied) - B.cols() - 1) / 2, 0);
    Noise noise = Noise::white(m);
    Vector& weights = noise.filter.weights;
    for (const Index i : suspects) weights[i] = 0;
    noise.outliers = suspects;
    double level = infinity;
    Vector errors(m), scores(m), leverages(m);
    for (int step = 0; step < most_steps; ++step) {
        context.poll();
        const GlsFit fit = fit_gls(B, y, noise.filter, context);
        const Vector variances = fit.normal_equations.fitted_variances(B, context);
        for (Index i = 0; i < m; ++i) {
            // The leave-one-out residual, and that over its own standard deviation.
            leverages[i] = std::min(weights[i] * weights[i] * variances[i], most_leverage);
            errors[i] = std::abs(fit.residual[i]) / (1 - leverages[i]);
            scores[i] = errors[i] / std::sqrt(1 + variances[i] / (1 - leverages[i]));
        }
        double rss = 0, freedom = 0, y_squared = 0;  // of the untied inliers
        for (const Index i : untied) {
            if (std::binary_search(noise.outliers.begin(), noise.outliers.end(), i)) continue;
            rss += fit.residual[i] * fit.residual[i];
            freedom += 1 - leverages[i];
            y_squared += y[i] * y[i];
        }
        const double before = level;
        const bool is_robust = (step < robust_steps && suspects.empty()) || freedom < 1;
        level =
            is_robust ? median(take(scores, untied)) / median_of_normal : std::sqrt(rss / freedom);
        const double norm =
            is_robust ? median(take(y, untied).cwiseAbs()) * std::sqrt(m) : std::sqrt(y_squared);
        level = std::max(level, least_level * (norm > 0 ? norm : y.norm()));

        scores /= level;
        Indices outliers = classify(scores, most, noise.cost);
        weights.setOnes();
        for (const Index i : outliers) weights[i] = std::min(level / errors[i], 1.0);
        const bool is_steady =
            outliers == noise.outliers && std::abs(level - before) < steady_level * level;
        noise.outliers = std::move(outliers);
        if (is_steady && step >= robust_steps) break;
    }
    noise.cost -= overcharge(y, errors, noise.outliers);
    return noise;
}

}  // namespace mcps2::model
