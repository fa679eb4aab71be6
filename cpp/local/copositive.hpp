// Negative curvature inside a cone.
#pragma once

#include <optional>

#include "core/context.hpp"

namespace mcps2 {

// A vector v ≥ 0 with vᵀSv < 0, for a symmetric S whose entries are accurate to about 1e-12.
// Deciding that none exists is NP-hard. The answer is exact when S is positive semidefinite, or
// when at most 14 rows have a negative entry; otherwise it rests on descents from many starts.
std::optional<Vector> negative_direction_in_orthant(const Matrix& S, Context& context);

}  // namespace mcps2
