// Ridge regression inside the caller's box, as bounded least squares on [A; √Λ] and [y; 0]:
//
//   minimise ‖y − Ax‖² + Σ λⱼ·xⱼ²   subject to the bounds and the signs.
//
// Clipping each entry by itself would undo the cancellations among similar columns.
#pragma once

#include "core/context.hpp"
#include "penalty/penalty.hpp"

namespace mcps2::ridge {

// There is a positive λ for each column. `start` need not lie in the box.
Vector bounded_ridge(const Matrix& A, const Vector& y, const Vector& lambdas, const Penalty& box,
                     Vector start, Context& context);

}  // namespace mcps2::ridge
