// Bad leverage points (Rousseeuw and van Zomeren, 1990). A wild cell in a column dominates its norm
// and pulls least squares through its row, so no residual shows it. It shows in the column itself.
#pragma once

#include "design/design.hpp"

namespace mcps2::recovery {

// The ascending rows in which y or a column of A lies many robust standard deviations from its
// median. Both are those of the distinct values, so that a fill value cannot become the norm.
// Without `reads_columns` only y counts.
Indices wild_rows(const Design& design, const Vector& y, bool reads_columns, Context& context);

}  // namespace mcps2::recovery
