// The unblocked form of skipping_cholesky, for the small matrix of one group of columns.
#pragma once

#include <cmath>

#include "linalg/pivots.hpp"

namespace mcps2 {

// A search factorises every block of its pool for each swap that it scores, and at these orders the
// set-up of the tiled kernels would cost more than their arithmetic. A column that depends on
// earlier ones is skipped, and its entry of every solution is 0.
class SkippingCholesky {
   public:
    // entry(i, j) gives the upper triangle. A column whose pivot does not exceed the floor, or is
    // rounding noise, is skipped.
    template <class Entry>
    void factorise(Index order, double floor, const Entry& entry) {
        order_ = order;
        if (R_.cols() < order) {
            R_.resize(order, order);
            inverse_.resize(order);
        }
        rank_ = 0;
        double product = 1;
        log_determinant_ = 0;
        for (Index j = 0; j < order; ++j) {
            double* column = &R_(0, j);
            for (Index i = 0; i < j; ++i) column[i] = entry(i, j);
            const double pivot = entry(j, j) - forward(column, j);
            inverse_[j] =
                pivot > std::max(floor, pivot_floor(entry(j, j))) ? 1 / std::sqrt(pivot) : 0;
            if (inverse_[j] == 0) continue;
            ++rank_;
            product *= pivot;
            if (product < 1 / largest_product || product > largest_product) {
                log_determinant_ += std::log(product);
                product = 1;
            }
        }
        log_determinant_ += std::log(product);
    }

    Index rank() const { return rank_; }
    bool skips(Index j) const { return inverse_[j] == 0; }
    // The sum of the logs of the pivots that were not skipped.
    double log_determinant() const { return log_determinant_; }

    // v ← R⁻ᵀv. Returns the squared norm of the result.
    double forward(double* v) const { return forward(v, order_); }

    // B ← B·R⁻¹ and B ← B·R⁻ᵀ.
    void divide(MatrixRef B) const {
        for (Index j = 0; j < order_; ++j) {
            for (Index i = 0; i < j; ++i) B.col(j) -= R_(i, j) * B.col(i);
            B.col(j) *= inverse_[j];
        }
    }
    void divide_transposed(MatrixRef B) const {
        for (Index j = order_ - 1; j >= 0; --j) {
            B.col(j) *= inverse_[j];
            for (Index i = 0; i < j; ++i) B.col(i) -= R_(i, j) * B.col(j);
        }
    }

   private:
    // Pivots are multiplied up to this size, or down to its reciprocal, to save logarithms.
    static constexpr double largest_product = 1e200;

    double forward(double* v, Index order) const {
        double square = 0;
        for (Index j = 0; j < order; ++j) {
            double rest = v[j];
            for (Index i = 0; i < j && inverse_[j] > 0; ++i) rest -= R_(i, j) * v[i];
            v[j] = rest * inverse_[j];
            square += v[j] * v[j];
        }
        return square;
    }

    Index order_ = 0, rank_ = 0;
    Matrix R_;        // only the part above the diagonal
    Vector inverse_;  // 1/R(j, j), or 0 for a skipped column
    double log_determinant_ = 0;
};

}  // namespace mcps2
