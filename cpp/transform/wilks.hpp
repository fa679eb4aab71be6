// Wilks' test (1932) of one block in a regression of several signals whose noise has an unknown
// covariance. With the residuals E of the fits with and without the block,
//
//   Λ = det(EᵀE) with it / det(EᵀE) without it.
//
// A search under an estimated covariance takes that for known, and so confirms the support that it
// was estimated from. Λ does not depend on the covariance, so it can check such a support.
#pragma once

#include "search/fit/pool.hpp"

namespace mcps2::recovery {

struct BlockOdds {
    Index block;
    bool is_included;
    double log_odds;  // of being included, given the rest of the support

    // Positive if the block is more likely than not to be on the wrong side.
    double log_odds_of_error() const { return is_included ? -log_odds : log_odds; }
};

// For the weakest blocks of the support and the strongest outside it, as far as the rows suffice.
// `ranked` lists the optional blocks of the support, the strongest first. The pool is used up as by
// residual_without.
std::vector<BlockOdds> wilks_odds(Pool& pool, const Support& ranked, Context& context);

// Stepwise regression on the blocks that these odds put clearly on the wrong side.
Support wilks_stepwise(Pool& pool, Support ranked, Context& context);

}  // namespace mcps2::recovery
