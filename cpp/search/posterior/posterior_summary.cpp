#include "search/posterior/posterior_summary.hpp"

#include <iterator>

#include "search/improve/elite_set.hpp"

namespace mcps2::recovery {
namespace {

// Among more columns than rows some supports fit any y, and no search could list them. Together
// they are up to this many times as likely as the null model, and favour no column.
constexpr double interpolating_mass = 3;

bool are_neighbours(const Indices& a, const Indices& b) {
    Indices shared;
    std::set_intersection(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(shared));
    return std::max(a.size(), b.size()) <= shared.size() + 1;
}

}  // namespace

PosteriorSummary::PosteriorSummary(const NormalisedProblem& problem,
                                   const std::vector<Candidate>& elite,
                                   const NeighbourOdds& neighbours, const Sample& sample,
                                   double null_odds)
    : sample_(sample) {
    const Indices incumbent = blocks_of(elite.front().support);
    double beyond_sample = 1;  // the probability that no column outside the pool belongs
    // From here on, masses are relative to the region's.
    const double visits = std::max<Index>(sample.total, 1);
    const auto count_unvisited = [&](const Support& support, double own) {
        supports_.push_back({blocks_of(support), own});
        if (own > least_counted_odds * incumbent_share_)
            unvisited_.emplace_back(support, own * visits);
    };
    if (sample.total == 0) {
        incumbent_share_ = 1 / (1 + neighbours.adding + neighbours.losing);
        inclusion_ = incumbent_share_ * neighbours.changing;
        for (const Index j : incumbent) inclusion_[j] = 1 - inclusion_[j];
        count_unvisited(elite.front().support, incumbent_share_ * (1 + neighbours.adding));
        EliteSet rivals;
        for (const Candidate& rival : neighbours.rivals) rivals.enter(rival);
        for (const Candidate& rival : rivals.all())
            count_unvisited(rival.support,
                            incumbent_share_ * odds_of(elite.front().cost - rival.cost));
    } else {
        incumbent_share_ = std::max(sample.share(incumbent), 1 / visits);
        inclusion_ = sample.inclusion_frequencies(problem.n_blocks());
        for (const auto& [blocks, own] : sample.visits)
            supports_.push_back({blocks, own.count / visits});
        // The chains could not reach the blocks outside their pool. A block that they did reach
        // is in the sample, whichever pool the neighbours' odds are from.
        for (Index j = 0; j < inclusion_.size(); ++j) {
            const double odds = neighbours.outside_pool[j];
            if (inclusion_[j] > 0 || odds == 0) continue;
            inclusion_[j] = odds / (1 + odds);
            beyond_sample /= 1 + odds;
        }
    }

    double mass = 1;
    for (const Candidate& other : elite) {
        const Indices support = blocks_of(other.support);
        if (sample.share(support) > 0 || are_neighbours(support, incumbent)) continue;
        const double own = incumbent_share_ * std::exp(elite.front().cost - other.cost);
        for (const Index j : support) inclusion_[j] += own;
        mass += own;
        count_unvisited(other.support, own);
    }
    const double m = problem.known.rows / problem.known.optional_size, n = problem.known.n_optional;
    const double null_mass = incumbent_share_ * null_odds;
    mass += problem.known.k ? 0 : interpolating_mass * null_mass * (1 - m / std::max(m, n));
    inclusion_ = (inclusion_ / mass).cwiseMin(1);
    for (WeightedSupport& support : supports_) support.probability /= mass;
    for (const Index j : problem.forced) inclusion_[j] = 1;
    // Too few measurements of any signal look like noise, so that never counts as certain.
    scale_ = beyond_sample / (mass + null_mass);
}

double PosteriorSummary::confidence(const Indices& support,
                                    const std::vector<Indices>& copies) const {
    if (sample_.total == 0) return scale_ * incumbent_share_;
    Indices first_copy = first_indices(inclusion_.size());
    double n_equivalent = 1;
    for (const Indices& members : copies) {
        for (const Index j : members) first_copy[j] = members.front();
        if (std::find_first_of(support.begin(), support.end(), members.begin(), members.end()) !=
            support.end())
            n_equivalent *= length(members);
    }
    const auto canonical = [&](Indices blocks) {
        for (Index& j : blocks) j = first_copy[j];
        std::sort(blocks.begin(), blocks.end());
        return blocks;
    };
    const Indices own = canonical(support);
    double count = 0;
    for (const auto& [blocks, visits] : sample_.visits)
        if (blocks.size() == own.size() && canonical(blocks) == own) count += visits.count;
    return scale_ * count / (sample_.total * n_equivalent);
}

}  // namespace mcps2::recovery
