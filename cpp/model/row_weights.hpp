// How much rows of uneven weight can tell. The weights are positive, and their mean is 1.
#pragma once

#include "core/types.hpp"

namespace mcps2::model {

// Kish's count: so many rows of equal weight would give as good a mean, if all are equally noisy.
inline double effective_rows(const Vector& weights) {
    return weights.sum() * weights.sum() / weights.squaredNorm();
}

// The weight that a fit of this many columns leaves to its residual. If all rows are equally noisy,
// the weighted misfit is about this many noise variances.
double spare_weight(const Vector& weights, Index n_fitted);

}  // namespace mcps2::model
