// A lower confidence bound on the variance of the noise, which needs no support. It is the residual
// mean square of a large model, as in Mallows' Cp, whose r columns are chosen without a look at y:
// by Cholesky's method with complete pivoting. With T = Σ eⱼ over the columns' squared distances
// from that model's span, coefficients of mean square τ² give
//
//   E[RSS] = σ²·(m − r) + τ²·T.
//
// The same equation for the null model bounds τ². So the floor is near σ² if A has more rows than
// columns, or if its columns are so alike that a part of them spans nearly all. For a wide and
// incoherent A, where noise and a dense signal look the same, it is 0.
#pragma once

#include "search/fit/pool.hpp"

namespace mcps2::recovery {

class NoiseFloor {
   public:
    // Whether A is tall, or some columns of this pool are alike.
    static bool is_promising(const Pool& pool);

    // The pool holds all blocks, and stays as it is.
    NoiseFloor(const Pool& pool, Context& context);

    // For a y of unit norm.
    double variance() const { return variance_; }

    // Whether noise is still left beside as large a model as the rows allow. Few of the rows then
    // depend on others.
    bool fills_the_rows(Context& context);

   private:
    // Each is false if it takes no column: for lack of room, or as the column depends on the model.
    bool take(Index column);
    bool take_farthest(Context& context);
    double freedom() const;

    const Pool& pool_;
    Index rows_, rank_ = 0;
    Matrix factor_;        // of the Gram matrix, with a column for each of the model's
    Matrix correlations_;  // with the model's residual
    Vector distances_;     // eⱼ
    double rss_ = 1, variance_ = 0;
    Vector row_, known_, scratch_;
};

}  // namespace mcps2::recovery
