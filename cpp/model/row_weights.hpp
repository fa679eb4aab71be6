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

// Whether the weighted residual of such a fit is about as large in the heavy rows as in the others,
// as it is if the weights are inverse variances.
bool is_evenly_spread(const Vector& weights, const Vector& residual, Index n_fitted);

}  // namespace mcps2::model
