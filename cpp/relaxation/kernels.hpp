// The O(n³) work of an interior-point iteration.
#pragma once

#include "core/context.hpp"

namespace mcps2::relaxation {

// Copies the upper triangle to the lower.
void mirror_upper(Matrix& H);

// Overwrites the upper triangle of H with its Cholesky factor, and may use the lower one.
// False unless H is definite.
bool factorise(Matrix& H, Context& context);

// out = (RᵀR)⁻¹, both triangles, for an R that factorise made. `work` has R's size.
void invert(const Matrix& R, Matrix& work, Matrix& out, Context& context);

// out = Z·K for a symmetric Z.
void symmetric_times(const Matrix& Z, const Matrix& K, Matrix& out, Context& context);

}  // namespace mcps2::relaxation
