// Large problems: solve on a few columns, then check all the others with one pass over A.
#pragma once

#include "core/penalty.hpp"
#include "design/columns.hpp"

namespace mcps2 {

// Starts from x, which is inside the box. Aty is Aᵀy, or empty. The working set may hold
// columns from an earlier solve, which are then not fetched again.
Solution solve_on_working_sets(const Design& design, Columns& working_set, const Penalty& penalty,
                               ConstVectorRef y, Vector x, const Vector& Aty, double tol,
                               Budget& budget);

}  // namespace mcps2
