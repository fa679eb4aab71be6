// The prior's condition that every fitted atom adds to the span of the others. A ridge would let a
// column in beside its own copy, and the pair would act as one entry with a wider slab. That would
// make a column the likelier to be non-zero twice, the more copies it has.
#pragma once

#include "linalg/updated_cholesky.hpp"
#include "search/fit/pool.hpp"

namespace mcps2::recovery {

// It keeps the Cholesky factor, without a ridge, of the columns that it was last asked about. A
// question about a neighbouring support therefore costs O(|S|²).
class Independence {
   public:
    explicit Independence(const Pool& pool) : pool_(pool) {}

    // Whether each optional block among these pool positions adds to the rank of the others.
    bool holds_for(const Indices& positions);

   private:
    Index rank_of(const Indices& columns);

    const Pool& pool_;
    Indices basis_;  // the columns of the factor
    UpdatedCholesky factor_;
    Vector scratch_;
};

}  // namespace mcps2::recovery
