// Dense kernels, cut into pieces so that a large one uses every core and can be interrupted.
// A Cholesky factor is always the upper triangle R of RᵀR.
#pragma once

#include "core/context.hpp"

namespace mcps2 {

// out = leftᵀ·right.
void cross_product(ConstMatrixRef left, ConstMatrixRef right, MatrixRef out, Context& context);

// The upper triangle of out = AᵀA.
void gram_upper(ConstMatrixRef A, MatrixRef out, Context& context);

// The upper triangle of out = A·diag(weights)·Aᵀ, for positive weights.
void outer_gram_upper(ConstMatrixRef A, const Vector& weights, MatrixRef out, Context& context);

// Overwrites the upper triangle of H with its Cholesky factor, up to the first pivot j that does
// not exceed floor[j]. Returns the order of the leading block that was factorised.
Index cholesky(MatrixRef H, ConstVectorRef floor, Context& context);

// v ← R⁻ᵀv and v ← R⁻¹v.
void solve_lower(ConstMatrixRef R, VectorRef v);
void solve_upper(ConstMatrixRef R, VectorRef v);

// B ← R⁻ᵀB.
void solve_lower_many(ConstMatrixRef R, MatrixRef B);

// B ← B·R⁻¹ and B ← B·R⁻ᵀ.
void divide_by_upper(MatrixRef B, ConstMatrixRef R, Context& context);
void divide_by_lower(MatrixRef B, ConstMatrixRef R, Context& context);

// v ← (RᵀR)⁻¹v.
inline void cholesky_solve(ConstMatrixRef R, VectorRef v) {
    solve_lower(R, v);
    solve_upper(R, v);
}

// Turns the factor of a matrix into the factor, one order smaller, of that matrix without row and
// column `position`.
void cholesky_remove(MatrixRef R, Index position);

// out = A·x and out = Aᵀr.
void multiply(ConstMatrixRef A, ConstVectorRef x, VectorRef out);
void multiply_transposed(ConstMatrixRef A, ConstVectorRef r, VectorRef out);

}  // namespace mcps2
