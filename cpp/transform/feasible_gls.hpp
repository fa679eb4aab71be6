// Feasible generalised least squares (Cochrane and Orcutt, 1949), with a search for
// the support in place of the regression. It alternates two steps from several starts:
//
//   noise   ← estimated from the residual of least squares on the support,
//   support ← searched for in the problem that this noise model has whitened,
//
// and keeps the pair of least negative log posterior. The same loop serves autoregressive noise and
// outliers.
#pragma once

#include "transform/selection.hpp"

namespace mcps2::recovery {

// y is not zero. `kind` describes the noise along the rows, and unless that is white there is one
// real signal. White noise is left to search_with_shared_noise.
Selection search_with_noise(const Problem& problem, model::NoiseKind kind, Context& context);

}  // namespace mcps2::recovery
