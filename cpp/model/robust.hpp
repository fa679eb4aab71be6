// Order statistics, which gross errors and fill values do not move.
#pragma once

#include "core/types.hpp"

namespace mcps2::model {

// The upper of the two middle values, if their number is even.
double median(Vector values);

// In ascending order.
Vector distinct_values(Vector values);

// The ascending rows that hold the commonest value, to within the rounding of a weight. None if no
// value repeats. The values may have been multiplied by the roots of `row_weights`.
Indices rows_of_mode(const Vector& values, const Vector& row_weights);

}  // namespace mcps2::model
