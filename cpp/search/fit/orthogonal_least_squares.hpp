// Bounded-variable least squares (Stark and Parker, 1995) on a GramSchmidt factorisation, for
// columns that a Gram matrix cannot tell apart. A column that depends on the free ones is never
// freed, so no coefficients grow only to cancel each other.
#pragma once

#include "design/columns.hpp"

namespace mcps2::recovery {

// [A y], for the columns at these positions scaled to unit norm, and any number of signals.
Matrix with_unit_norms(const Columns& columns, const Indices& positions, const Vector& y);

// Minimises ‖y − Ax‖ over lo ≤ x ≤ hi, an interval that holds 0. `Ay` is [A y], with columns whose
// norms are 1 or less.
Vector orthogonal_least_squares(const Matrix& Ay, const Vector& lo, const Vector& hi,
                                Context& context);

}  // namespace mcps2::recovery
