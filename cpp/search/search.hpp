// The search for the support under the spike-and-slab model, in three steps:
//
//   1. multi-start: runs of MCPS² propose supports, and a swap search improves each, until the
//      StoppingRule accepts the incumbent or the Plan's runs are spent;
//   2. stochastic search variable selection samples the posterior, unless the incumbent is clear;
//   3. the answer is the support that best represents the posterior, or given k the best subset.
#pragma once

#include "search/posterior/credible_sets.hpp"
#include "search/propose/proposer.hpp"

namespace mcps2::recovery {

struct SearchResult {
    Support support;
    Vector x;                // near the least-squares fit on the support, in the caller's units
    Vector inclusion;        // the posterior inclusion probability of each block
    double confidence = 1;   // the posterior probability of the support
    double cost = infinity;  // the least negative log posterior met, in the caller's units
    bool contradicts_box = false, contradicts_noise = false;
    bool may_lack_rank = false;          // as StoppingRule says
    std::vector<Indices> credible_sets;  // of blocks
    EntryPosterior entries;              // in the caller's units
    // The Monte Carlo standard error of the least certain inclusion, if the chains have ended
    // without agreement, and otherwise 0.
    double sampling_error = 0;
};

// The entries' posterior over all supports, in the caller's units.
struct Posterior {
    model::Marginals marginals;
    double noise_std = 0;
    bool contradicts_box = false, contradicts_noise = false;
};

// In all three, y is not zero, and the `hint` is a support to try first, which may be empty.

SearchResult search(const Problem& problem, const Support& hint, Context& context);

// Only improves the hint by swaps: it makes no runs and draws no sample.
SearchResult refine(const Problem& problem, const Support& hint, Context& context);

// The same search, but for the posterior mean. Here the hint is what VAMP has found.
Posterior average(const Problem& problem, const Support& hint, Context& context);

}  // namespace mcps2::recovery
