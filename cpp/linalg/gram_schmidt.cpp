#include "linalg/gram_schmidt.hpp"

#include <cmath>

#include "linalg/linalg.hpp"

namespace mcps2 {

void GramSchmidt::take(Index column, double ridge) {
    if (ridge > 0) {
        Z_.conservativeResize(Z_.rows() + 1, Z_.cols());
        for (Index j = 0; j < Z_.cols(); ++j)
            Z_(Z_.rows() - 1, j) = j == column ? std::sqrt(ridge) : 0;
    }
    const Index k = length(taken_);
    if (k == T_.cols()) T_.conservativeResize(T_.rows(), 2 * k + 1);
    Vector q = Z_.col(column);
    const double norm = std::max(q.norm(), epsilon * epsilon);
    q /= norm;
    multiply_transposed(Z_, q, T_.col(k));
    for (Index j = 0; j < Z_.cols(); ++j) Z_.col(j) -= T_(j, k) * q;
    Z_.col(column).setZero();
    T_(column, k) = norm;
    taken_.push_back(column);
}

Matrix GramSchmidt::factor() const {
    const Index k = length(taken_);
    Matrix R(k, k);
    for (Index j = 0; j < k; ++j)
        for (Index i = 0; i < k; ++i) R(i, j) = T_(taken_[j], i);
    return R;
}

Vector GramSchmidt::coefficients(Index column) const {
    Vector w(length(taken_));
    for (Index i = w.size() - 1; i >= 0; --i) {
        double rest = T_(column, i);
        for (Index j = i + 1; j < w.size(); ++j) rest -= T_(taken_[j], i) * w[j];
        w[i] = rest / T_(taken_[i], i);
    }
    return w;
}

double GramSchmidt::distance(Index column) const {
    const double square = Z_.col(column).squaredNorm();
    return square > column_pivot_floor(coefficients(column).lpNorm<1>()) ? square : 0;
}

}  // namespace mcps2
