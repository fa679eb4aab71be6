#include "reconstruct/stacking.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"

namespace mcps2::reconstruction {
namespace {

constexpr Index replicates = 100;
// The ends of what the runs allow leave out a tenth of the replicates each.
constexpr Index tail_replicates = replicates / 10;

// wᵀGw.
double error_of(const Vector& w, const Matrix& G) {
    double sum = 0;
    for (Index a = 0; a < w.size(); ++a) sum += w[a] * G.col(a).dot(w);
    return std::max(sum, 0.0);
}

// Minimises wᵀGw on the simplex by exact moves of weight between two estimates, as in sequential
// minimal optimisation. There are few, so a few rounds come near enough.
Vector least_blend(const Matrix& G) {
    const Index count = G.rows();
    Vector w = Vector::Constant(count, 1.0 / count);
    for (Index round = 0; round < count * count; ++round)
        for (Index a = 0; a < count; ++a)
            for (Index b = 0; b < a; ++b) {
                const double curvature = G(a, a) - 2 * G(a, b) + G(b, b);
                if (!(curvature > 0)) continue;
                const double moved =
                    std::clamp((G.col(b).dot(w) - G.col(a).dot(w)) / curvature, -w[a], w[b]);
                w[a] += moved, w[b] -= moved;
            }
    return w;
}

double order_statistic(std::vector<double> values, Index rank) {
    std::sort(values.begin(), values.end());
    return values[rank];
}

// One reweighting for the loss log(median + error) of a run, as under Student's distribution. A row
// that no method can predict, such as an image's mean, would otherwise decide alone.
void temper(std::vector<Matrix>& grams) {
    Matrix total = Matrix::Zero(grams[0].rows(), grams[0].cols());
    for (const Matrix& G : grams) total += G;
    const Vector w = least_blend(total);
    std::vector<double> errors;
    for (const Matrix& G : grams) errors.push_back(error_of(w, G));
    const double median = order_statistic(errors, length(errors) / 2);
    for (Index run = 0; run < length(grams) && median > 0; ++run)
        grams[run] *= 2 * median / (median + errors[run]);
}

}  // namespace

Stacking stack(const Matrix& errors, const std::vector<Indices>& runs, Index favoured,
               std::uint64_t seed) {
    const Index count = errors.cols();
    std::vector<Matrix> grams(runs.size(), Matrix::Zero(count, count));
    for (Index run = 0; run < length(runs); ++run)
        for (const Index i : runs[run])
            for (Index a = 0; a < count; ++a)
                for (Index b = 0; b < count; ++b) grams[run](a, b) += errors(i, a) * errors(i, b);

    temper(grams);

    Randomness random(seed, 4);
    std::vector<Matrix> resampled(replicates, Matrix::Zero(count, count));
    std::vector<double> favoured_weights, blend_errors;
    Vector weights = Vector::Zero(count);
    for (Matrix& G : resampled) {
        double entries = 0;
        for (Index run = 0; run < length(runs); ++run) {
            const double share = -std::log(random.between(epsilon, 1));
            G += share * grams[run];
            entries += share * length(runs[run]);
        }
        G /= entries;
        const Vector w = least_blend(G);
        weights += w;
        if (favoured >= 0) favoured_weights.push_back(w[favoured]);
    }
    weights /= weights.sum();
    if (favoured >= 0) {
        const double own = std::max(
            weights[favoured], order_statistic(favoured_weights, replicates - 1 - tail_replicates));
        weights[favoured] = 0;
        if (weights.sum() > 0) weights *= (1 - own) / weights.sum();
        weights[favoured] = 1 - weights.sum();
    }
    for (const Matrix& G : resampled) blend_errors.push_back(error_of(weights, G));
    return {weights, order_statistic(blend_errors, tail_replicates)};
}

}  // namespace mcps2::reconstruction
