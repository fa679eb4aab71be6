// The O(n³) work of an interior-point iteration.
#pragma once

#include "core/context.hpp"

namespace mcps2::relaxation {

// Overwrites the upper triangle of H with its Cholesky factor. False unless H is definite.
bool factorise(Matrix& H, Context& context);

// out = (RᵀR)⁻¹, both triangles. `work` has R's size.
void invert(const Matrix& R, Matrix& work, Matrix& out, Context& context);

// out = Z·K for a symmetric Z.
void symmetric_times(const Matrix& Z, const Matrix& K, Matrix& out, Context& context);

}  // namespace mcps2::relaxation
