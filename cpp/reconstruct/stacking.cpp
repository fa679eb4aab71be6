#include "reconstruct/stacking.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"

namespace mcps2::reconstruction {
namespace {

constexpr Index replicates = 100;
// The high end of what the runs allow is this quantile of the replicates.
constexpr double high_quantile = 0.9;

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

double quantile(std::vector<double> values, double share) {
    std::sort(values.begin(), values.end());
    return values[static_cast<Index>(share * length(values))];
}

// One reweighting for the loss log(median + error) of a run, as under Student's distribution. A row
// that no method can predict, such as an image's mean, would otherwise decide alone.
void temper(std::vector<Matrix>& grams) {
    Matrix total = Matrix::Zero(grams[0].rows(), grams[0].cols());
    for (const Matrix& G : grams) total += G;
    const Vector w = least_blend(total);
    std::vector<double> errors;
    for (const Matrix& G : grams) errors.push_back(error_of(w, G));
    const double median = quantile(errors, 0.5);
    for (Index run = 0; run < length(grams) && median > 0; ++run)
        grams[run] *= 2 * median / (median + errors[run]);
}

}  // namespace

Stacking stack(const Matrix& errors, const std::vector<Indices>& runs, const Vector& favoured,
               std::uint64_t seed) {
    const Index count = errors.cols();
    std::vector<Matrix> grams(runs.size(), Matrix::Zero(count, count));
    for (Index run = 0; run < length(runs); ++run)
        for (const Index i : runs[run])
            for (Index a = 0; a < count; ++a)
                for (Index b = 0; b < count; ++b) grams[run](a, b) += errors(i, a) * errors(i, b);

    temper(grams);

    Randomness random(seed, 4);
    std::vector<double> favoured_weights;
    Vector weights = Vector::Zero(count);
    for (Index replicate = 0; replicate < replicates; ++replicate) {
        Matrix G = Matrix::Zero(count, count);
        for (const Matrix& own : grams) G += -std::log(random.between(epsilon, 1)) * own;
        const Vector w = least_blend(G);
        weights += w;
        favoured_weights.push_back(w.dot(favoured));
    }
    weights /= weights.sum();
    const Vector own = weights.cwiseProduct(favoured), rest = weights - own;
    const double raised = quantile(favoured_weights, high_quantile);
    if (raised > own.sum() && rest.sum() > 0)
        weights = raised / own.sum() * own + std::max(1 - raised, 0.0) / rest.sum() * rest;
    double sum = 0, entries = 0;
    for (Index run = 0; run < length(runs); ++run)
        sum += error_of(weights, grams[run]), entries += length(runs[run]);
    return {weights, sum / entries};
}

}  // namespace mcps2::reconstruction
