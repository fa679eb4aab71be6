// The SweepTableau of an orthogonalised pool, which it reads off a GramSchmidt factorisation, and
// the test for the need of one.
#include "linalg/linalg.hpp"
#include "model/significance.hpp"
#include "search/fit/sweep_tableau.hpp"

namespace mcps2::recovery {
namespace {

// Data may have been stored in single precision, or have lost digits to centring. Only y can show
// that a squared distance below this is more than their rounding.
constexpr double single_precision_distance = 1e-14;

}  // namespace

Vector SweepTableau::target() const {
    Vector y = pool_.problem().y;
    for (const auto& [column, value] : held_)
        pool_.subtract(column, Vector::Constant(1, value), y, context_);
    return y;
}

void SweepTableau::factorise_afresh() {
    basis_.emplace(pool_.unit_columns(first_indices(pool_.n_columns()), target()));
    for (const Index j : fitted_) {
        context_.poll();
        basis_->take(j, ridge_of(j));
    }
}

// With A_S = QR and the residuals Z of all columns: W = AᵀQ·R⁻ᵀ, eⱼ = ‖zⱼ‖² and c = Zᵀr.
void SweepTableau::read_basis() {
    const Index k = size(), n = pool_.n_columns();
    const Matrix& Z = basis_->residuals();
    reserve(k + 1);
    log_determinant_ = rss_ = 0;
    if (k > 0) {
        const Matrix R = basis_->factor();
        for (Index i = 0; i < k; ++i) log_determinant_ += 2 * std::log(R(i, i));
        for (Index i = 0; i < k; ++i)
            std::copy_n(&basis_->projections().coeffRef(0, i), n, &W_(0, i));
        divide_by_lower(W_.leftCols(k), R, context_);
        Matrix work(k, k);
        cholesky_inverse(R, work, H_.topLeftCorner(k, k), context_);
    }
    for (Index t = 0; t < c_.cols(); ++t) {
        x_.col(t).head(k) = basis_->coefficients(n + t);
        multiply_transposed(Z.leftCols(n), Z.col(n + t), c_.col(t));
        rss_ += Z.col(n + t).squaredNorm();
    }
    for (Index j = 0; j < n; ++j) {
        const double distance = basis_->distance(j);
        if (distance == 0) c_.row(j).setZero();
        e_[j] = pool_.scale[j] > 0 ? distance + ridge_of(j) : 0;
    }
    for (const Index j : fitted_) e_[j] = 0;
    for (Index p = 0; p < cross_.size(); ++p)
        cross_[p] = Z.col(pool_.pairs()[p].first).dot(Z.col(pool_.pairs()[p].second));
}

// The rounding error of eⱼ grows as the squared norm of the column's regression on S.
bool SweepTableau::hides_columns() const {
    if (basis_) return false;
    const Index k = size();
    Vector squares = Vector::Zero(e_.size());
    for (Index i = 0; i < k; ++i) squares += W_.col(i).cwiseAbs2();
    Indices columns = fitted_;
    for (Index j = 0; j < e_.size(); ++j)
        if (pool_.scale[j] > 0 && e_[j] <= updated_pivot_floor + pivot_floor(squares[j]) &&
            std::find(fitted_.begin(), fitted_.end(), j) == fitted_.end())
            columns.push_back(j);
    const Index count = length(columns), signals = c_.cols();
    if (count == k) return false;

    GramSchmidt basis(pool_.unit_columns(columns, target()));
    for (Index i = 0; i < k; ++i) {
        context_.poll();
        basis.take(i);
    }
    const Matrix& Z = basis.residuals();
    double rss = 0;
    for (Index t = 0; t < signals; ++t) rss += Z.col(count + t).squaredNorm();
    if (rss <= rounding()) return false;
    const double freedom = pool_.problem().model.degrees_of_freedom((k + 1) * signals);
    for (Index j = k; j < count; ++j) {
        const double distance = basis.distance(j);
        if (distance == 0) continue;
        double left = rss;
        for (Index t = 0; t < signals; ++t)
            left -= std::pow(Z.col(j).dot(Z.col(count + t)), 2) / distance;
        const double log_ratio =
            model::log_likelihood_ratio(freedom, rss / std::max(left, rounding()));
        if (distance > single_precision_distance ||
            model::is_significant(log_ratio, count - k, signals))
            return true;
    }
    return false;
}

}  // namespace mcps2::recovery
