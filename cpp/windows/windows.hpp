// The search on a long record, by domain decomposition. A search on s non-zeros costs about s³.
// But if each column lives in a short stretch of rows, non-zeros that are far apart are nearly
// independent a posteriori, and overlapping windows of rows can be searched in turn:
//
//   1. a window holds the columns not yet settled that reach into its rows, and those of weight 0;
//   2. its columns are settled up to a cut, a margin before its end, where no non-zero is likely;
//   3. their fit is subtracted from y, and the next window starts at the cut.
//
// Each window learns its own noise level and prior. One whose level is out of line is merged with
// its neighbours and searched again. A last fit of all the chosen columns gives x and the cost.
#pragma once

#include "transform/selection.hpp"

namespace mcps2::recovery {

// As `search`, which it is unless a support grows too large for one window and A is banded. The
// result has no model of the noise yet.
Selection search_in_windows(const Problem& problem, const Support& hint, Context& context);

}  // namespace mcps2::recovery
