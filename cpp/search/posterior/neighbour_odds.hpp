// The posterior odds p(S′ | y)/p(S | y) of the supports S′ that are one move away from S.
#pragma once

#include "search/improve/neighbourhood.hpp"

namespace mcps2::recovery {

// The odds are capped, so that sums of them stay finite.
inline double odds_of(double log_odds) {
    constexpr double most_log_odds = 30;
    return std::exp(std::min(log_odds, most_log_odds));
}

// A support counts in the moments and the credible sets from these odds against the incumbent. It
// then adds a hundredth of an entry to that entry's standard deviation.
constexpr double least_counted_odds = 1e-4;

struct NeighbourOdds {
    Vector changing;    // per block: the odds that it enters, or if it is in S, that it leaves
    double adding = 0;  // the sum over the larger supports
    double losing = 0;  // the sum over those that lose an atom, by a drop or a swap
    // `changing` for the blocks that no fit in the pool can reach, and 0 for the others.
    Vector outside_pool;
    // The likeliest of the supports that lose an atom.
    std::vector<Candidate> rivals = {};
    Index n_close_swaps = 0;  // the number of swaps whose odds are near 1, or above
};

// The pool surrounds the fit, and `evaluation` is what Neighbourhood::evaluate last returned.
NeighbourOdds neighbour_odds(SubsetFit& fit, Neighbourhood& neighbourhood,
                             const model::Evaluation& evaluation, Context& context);

}  // namespace mcps2::recovery
