// Large problems: solve on a few columns, then check all the others with one pass over A.
#pragma once

#include "core/penalty.hpp"
#include "design/design.hpp"

namespace mcps2 {

// Starts from x, which is inside the box. Aty is Aᵀy, or empty.
Solution solve_on_working_sets(const Design& design, const Penalty& penalty, ConstVectorRef y,
                               Vector x, const Vector& Aty, double tol, Budget& budget);

}  // namespace mcps2
