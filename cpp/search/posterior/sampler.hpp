// Stochastic search variable selection (SSVS; George and McCulloch, 1993 and 1997): Markov chains
// over the supports within a pool, with the coefficients integrated out. Their stationary
// distribution is the spike-and-slab posterior p(S | y).
#pragma once

#include <map>

#include "search/posterior/model_average.hpp"

namespace mcps2::recovery {

struct Visits {
    Index count = 0;
    Candidate best;  // of the ways to pin these blocks
};

struct Sample {
    std::map<Indices, Visits> visits;  // by support, in ascending blocks
    Index total = 0;
    Candidate best;        // of all the supports that the chains passed through
    ModelAverage moments;  // of the visits
    // The largest Monte Carlo standard error of an inclusion frequency, from the variance between
    // the chains.
    double error = 0;

    Visits& record(const Indices& support, const Visits& more);
    void merge(const Sample& other);
    double share(const Indices& support) const;
    // For each block, the share of the visits that include it.
    Vector inclusion_frequencies(Index n_blocks) const;
};

// Every chain begins at `start`. Each `round` has its own random numbers. A sample for a
// posterior mean is longer.
Sample sample_around(const Candidate& start, const Pool& pool, int round, bool for_mean,
                     Context& context);

}  // namespace mcps2::recovery
