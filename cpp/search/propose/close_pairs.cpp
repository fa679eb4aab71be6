#include "search/propose/close_pairs.hpp"

#include <tuple>

#include "core/random.hpp"
#include "linalg/pivots.hpp"
#include "model/significance.hpp"

namespace mcps2::recovery {
namespace {

// A pair is close below this squared distance, which is a correlation above 0.975. With this many
// projections, fewer than one in a billion orthogonal pairs seem so.
constexpr double close_distance = 0.05;
constexpr Index n_projections = 16;
// A column is compared with this many that follow it in the order of the first projection.
constexpr Index n_compared = 256;
constexpr Index most_pairs = 4;

// A column for each of A's: the projections of the unit column, and then its correlations with the
// residual's signals. The sign makes the first projection positive.
Matrix sketch_of(const Vector& residual, const NormalisedProblem& problem, Context& context) {
    const Design& design = problem.design;
    Matrix probes(design.rows(), n_projections + problem.blocks.signals());
    Randomness random(problem.options.seed, -1);
    const double reach = std::sqrt(3.0 / n_projections);
    double* next = probes.data();
    for (Index i = 0; i < n_projections * design.rows(); ++i)
        *next++ = random.between(-reach, reach);
    std::copy_n(residual.data(), residual.size(), next);
    Matrix sketch(probes.cols(), design.cols());
    design.correlate_many(probes, sketch, context);
    for (Index j = 0; j < design.cols(); ++j)
        if (const double square = design.squared_norms()[j]; square > 0)
            sketch.col(j) *= std::copysign(1 / std::sqrt(square), sketch(0, j));
    return sketch;
}

// The squared distances of a row from the `count` that follow it, over the projections.
void distances_after(const Matrix& rows, Index row, Index count, double* __restrict out) {
    std::fill_n(out, count, 0.0);
    for (Index t = 0; t < n_projections; ++t) {
        const double* own = &rows(row, t);
        for (Index i = 0; i < count; ++i) out[i] += (own[i + 1] - own[0]) * (own[i + 1] - own[0]);
    }
}

}  // namespace

Support with_close_pairs(Support support, const Vector& residual, const NormalisedProblem& problem,
                         Context& context) {
    const Matrix sketch = sketch_of(residual, problem, context);
    std::vector<std::pair<double, Index>> order;
    for (Index j = 0; j < sketch.cols(); ++j)
        if (problem.design.squared_norms()[j] > 0) order.emplace_back(sketch(0, j), j);
    std::sort(order.begin(), order.end());
    Matrix sorted(length(order), n_projections);
    for (Index i = 0; i < length(order); ++i)
        for (Index t = 0; t < n_projections; ++t) sorted(i, t) = sketch(t, order[i].second);

    // A difference d lowers the RSS by (dᵀr)²/‖d‖². Each column keeps its best partner.
    const double variance = residual.squaredNorm() / problem.known.rows;
    std::vector<std::tuple<double, Index, Index>> pairs;
    double distances[n_compared];
    for (Index i = 0; i < length(order); ++i) {
        context.poll();
        const Index a = order[i].second;
        double best = 0;
        Index partner = a;
        const Index count = std::min(n_compared, length(order) - i - 1);
        distances_after(sorted, i, count, distances);
        for (Index later = 0; later < count; ++later) {
            const Index b = order[i + 1 + later].second;
            const double distance = distances[later];
            if (distance >= close_distance || distance <= column_pivot_floor(1)) continue;
            double gain = 0;
            for (Index t = n_projections; t < sketch.rows(); ++t)
                gain += std::pow(sketch(t, a) - sketch(t, b), 2) / distance;
            if (gain > best) best = gain, partner = b;
        }
        // Given k, any gain counts.
        if (partner != a &&
            (problem.known.k ||
             model::is_significant(best / (2 * variance), length(order), problem.blocks.signals())))
            pairs.emplace_back(-best, a, partner);
    }
    std::sort(pairs.begin(), pairs.end());
    pairs.resize(std::min(length(pairs), most_pairs));

    for (const auto& [loss, a, b] : pairs)
        for (const Index column : {a, b}) {
            const Index block = problem.blocks.block_of(column);
            const auto is_same = [&](const Atom& atom) { return atom.block == block; };
            if (std::none_of(support.begin(), support.end(), is_same)) support.push_back({block});
        }
    return support;
}

}  // namespace mcps2::recovery
