// The modified Gram-Schmidt factorisation A_S = QR, with the right sides as further columns. It
// solves least squares as accurately as Householder's method (Björck, Numerical Methods for Least
// Squares Problems, 1996, chapter 2). A Gram matrix squares the condition number, and so loses a
// column within about 1e-7 of the others' span. This resolves one down to its own rounding.
#pragma once

#include "core/context.hpp"

namespace mcps2 {

// The columns have norms of 1 or less. Each step costs a pass over all of them.
class GramSchmidt {
   public:
    explicit GramSchmidt(Matrix columns) : Z_(std::move(columns)), T_(Z_.cols(), 0) {}

    // Adds a column to S. A ridge gives it one more row, of √ridge, in which the others are zero.
    void take(Index column, double ridge = 0);
    const Indices& taken() const { return taken_; }

    // What S leaves of each column.
    const Matrix& residuals() const { return Z_; }
    // AᵀQ, and R.
    ConstMatrixRef projections() const { return T_.leftCols(length(taken_)); }
    Matrix factor() const;

    // The regression of a column on S.
    Vector coefficients(Index column) const;
    // The squared distance of a column from the span of S. It is 0 if rounding can explain it.
    double distance(Index column) const;

   private:
    Matrix Z_, T_;
    Indices taken_;
};

}  // namespace mcps2
