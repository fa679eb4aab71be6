// How well one block can stand in for another: the squared partial correlation of two columns,
// given the forced ones. For blocks it is the share of one that lies in the span of the other.
#pragma once

#include "search/fit/subset_fit.hpp"

namespace mcps2::recovery {

// It takes and returns blocks of the problem, which the pool must hold.
class Similarity {
   public:
    Similarity(const Pool& pool, Context& context);

    // The similarity of each block of the problem to this one. It is 0 outside the pool.
    Vector to(Index block);

    // The classes of two or more blocks that neither y nor the prior can tell apart, each
    // ascending. They have one span, and the same weight, bound and sign.
    std::vector<Indices> copies();

   private:
    bool have_one_prior(Index a, Index b) const;

    const Pool& pool_;
    std::unique_ptr<SubsetFit> fit_;  // of the forced blocks
    SubsetFit::SwapScores alone_;     // of each block beside those
};

}  // namespace mcps2::recovery
