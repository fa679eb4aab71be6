// Stacked regression (Wolpert, 1992; Breiman, 1996): the blend of several estimates that predicts
// the held-out rows best,
//
//   minimise ‖Σₖ wₖ·eₖ‖²   over w ≥ 0 with Σ wₖ = 1,
//
// where eₖ is estimate k's error on them. A few rows can decide that by luck, so w is averaged over
// Bayesian bootstrap replicates of the runs (Rubin, 1981).
#pragma once

#include "core/types.hpp"

namespace mcps2::reconstruction {

struct Stacking {
    Vector weights;
    // The blend's mean squared error on a held-out entry, in which outlying runs count less.
    double error;
};

// `errors` has a column for each estimate, and the runs list its rows. Estimates that predict alike
// may still differ in x, so some can be `favoured`, with a 1 where the others have 0. Their joint
// weight is the high end of what the runs allow, as in the one-standard-error rule.
Stacking stack(const Matrix& errors, const std::vector<Indices>& runs, const Vector& favoured,
               std::uint64_t seed);

}  // namespace mcps2::reconstruction
