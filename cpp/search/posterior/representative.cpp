#include "search/posterior/representative.hpp"

#include "search/improve/elite_set.hpp"

namespace mcps2::recovery {

Support representative_support(const Candidate& incumbent, const Sample& sample, Pool& pool,
                               Context& context) {
    if (sample.total == 0) return incumbent.support;
    std::vector<const Candidate*> candidates{&incumbent};
    Indices held = blocks_of(incumbent.support);
    for (const auto& [blocks, visit] : sample.visits) {
        if (!have_same_blocks(visit.best.support, incumbent.support))
            candidates.push_back(&visit.best);
        held.insert(held.end(), blocks.begin(), blocks.end());
    }
    std::stable_sort(candidates.begin() + 1, candidates.end(),
                     [](const Candidate* a, const Candidate* b) { return a->cost < b->cost; });
    pool.include(held, context);

    const Vector mean_residual = pool.residual_of(sample.moments.mean_fit(pool.problem()), context);
    const Candidate* best = &incumbent;
    double least = infinity;
    for (const Candidate* candidate : candidates) {
        if (candidate->cost >= least || context.expired()) break;
        const Vector r = pool.least_squares_residual(pool.locate(candidate->support), context);
        const double divergence =
            (r - mean_residual).squaredNorm() / (2 * sample.moments.noise_variance());
        const double loss = candidate->cost + divergence;
        if (loss < least - EliteSet::tie) least = loss, best = candidate;
    }
    return best->support;
}

}  // namespace mcps2::recovery
