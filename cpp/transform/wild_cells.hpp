// Bad leverage points (Rousseeuw and van Zomeren, 1990). A wild cell in a column dominates its norm
// and pulls least squares through its row, so no residual shows it. It shows in the column itself.
#pragma once

#include "core/types.hpp"

namespace mcps2::recovery {

// Replaces the cells that lie many robust standard deviations from the median by that median, and
// returns their ascending rows. Both statistics are those of the distinct values, so that a fill
// value cannot become the norm.
Indices tame_wild_cells(VectorRef column);

}  // namespace mcps2::recovery
