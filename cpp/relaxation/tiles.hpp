// Dense kernels for matrices that fit in the cache, where packing blocks as Eigen does costs as
// much as the arithmetic. They work in place on tiles that stay in registers, on one thread.
#pragma once

#include "core/types.hpp"

namespace mcps2::relaxation::tiles {

// Overwrites the lower triangle of H with L, where LLᵀ = H. False unless H is definite.
bool factorise_lower(Matrix& H);

// The upper triangle of out = (LLᵀ)⁻¹. `work` has L's size.
void invert(const Matrix& L, Matrix& work, Matrix& out);

// out = A·B, all square.
void multiply(const Matrix& A, const Matrix& B, Matrix& out);

}  // namespace mcps2::relaxation::tiles
