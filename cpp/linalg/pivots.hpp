// The tests for linear dependence. The Cholesky pivot of a column is its squared distance from the
// span of the earlier ones, so each test is a floor under the pivot, relative to the column's
// squared norm. The floors differ because the pivots differ in their errors and in their use.
#pragma once

#include "core/types.hpp"

namespace mcps2 {

// The test to use unless one below applies: a pivot that does not exceed this is rounding noise.
// `scale` is the size of the terms that made the diagonal entry, such as a squared norm.
inline double pivot_floor(double scale) { return 64 * epsilon * scale; }

// The floor for a factor whose solves are not refined. The backward error of the factorisation
// grows with its order (Higham, Accuracy and Stability of Numerical Algorithms, 2002, chapter 10).
inline double unrefined_pivot_floor(double scale, Index order) {
    return 16 * order * epsilon * scale;
}

// The floor for a unit column whose pivot is carried through many rank-one updates, as in a sweep
// tableau, and so collects their rounding errors.
constexpr double updated_pivot_floor = 1e-11;

// The floor for a pivot that is computed from the unit columns themselves, as by GramSchmidt. The
// residual of a column whose regression has ‖w‖₁ = magnitude has an error of some ε·(1 + ‖w‖₁).
constexpr double column_pivot_floor(double magnitude) {
    constexpr double error = 64 * epsilon;
    return error * error * (1 + magnitude) * (1 + magnitude);
}

// Where a step must be taken on dependent columns, regularised_cholesky adds this fraction to their
// diagonal, and multiplies it by the growth until the factorisation succeeds.
constexpr double least_damping = 1e-10, damping_growth = 100;

}  // namespace mcps2
