#include "search/fit/sweep_tableau.hpp"

#include "core/limits.hpp"
#include "linalg/inverse_gram.hpp"
#include "linalg/linalg.hpp"

namespace mcps2::recovery {

SweepTableau::SweepTableau(const Pool& pool, Context& context)
    : pool_(pool),
      context_(context),
      W_(pool.n_columns(), 0),
      x_(0, pool.Aty.cols()),
      v_(pool.n_columns()) {}

void SweepTableau::reserve(Index capacity) {
    if (capacity <= H_.cols()) return;
    capacity += capacity / 4 + 8;
    require_memory(2.0 * capacity * (capacity + W_.rows()), "recover's sweep tableau");
    H_.conservativeResize(capacity, capacity);
    W_.conservativeResize(W_.rows(), capacity);
    x_.conservativeResize(capacity, x_.cols());
    w_.resize(capacity);
    h_.resize(capacity);
}

void SweepTableau::start(double ridge) {
    fitted_.clear();
    held_.clear();
    factor_.clear();
    ridge_ = ridge;
    e_ = (pool_.scale.array() > 0).select(1 + ridge * pool_.is_optional.array(), 0);
    cross_ = pool_.cross;
    c_ = pool_.Aty;
    rss_ = largest_rss_ = 1;
    log_determinant_ = 0;
    basis_.reset();
    if (pool_.is_orthogonalised) factorise_afresh();
}

// It leaves the Cholesky factor R in factor_, and AᵀA_S in W.
bool SweepTableau::take(Index column) {
    context_.poll();
    if (basis_) {
        if (pool_.scale[column] == 0 || basis_->distance(column) + ridge_of(column) == 0)
            return false;
        basis_->take(column, ridge_of(column));
        fitted_.push_back(column);
        return true;
    }
    const Index k = size();
    reserve(k + 1);
    pool_.gram_column(column, W_.col(k), r_);
    W_(column, k) += ridge_of(column);
    double* products = factor_.new_column();
    for (Index i = 0; i < k; ++i) products[i] = W_(fitted_[i], k);
    const double pivot = factor_.schur_complement(e_[column]);
    if (!(pivot > updated_pivot_floor)) return false;
    factor_.append(pivot);
    log_determinant_ += std::log(pivot);
    fitted_.push_back(column);
    return true;
}

void SweepTableau::complete() {
    if (basis_) return read_basis();
    const Index k = size();
    if (k == 0) return;
    // The columns of A_S·R⁻¹ are orthonormal.
    auto W = W_.leftCols(k);
    divide_by_upper(W, factor_.upper(), context_);
    auto projection = w_.head(k);
    for (Index t = 0; t < c_.cols(); ++t) {
        for (Index i = 0; i < k; ++i) projection[i] = c_(fitted_[i], t);
        factor_.forward(projection.data());
        x_.col(t).head(k) = projection;
        factor_.backward(&x_(0, t));
        rss_ -= projection.squaredNorm();
        multiply(W, projection, v_);
        c_.col(t) -= v_;
    }
    for (Index i = 0; i < k; ++i) {
        e_ -= W.col(i).cwiseAbs2();
        pool_.add_to_pairs(-1, &W(0, i), cross_);
    }
    divide_by_lower(W, factor_.upper(), context_);
    Matrix work(k, k);
    cholesky_inverse(factor_.upper(), work, H_.topLeftCorner(k, k), context_);
}

// It also leaves the column's regression in w.
const Vector& SweepTableau::orthogonalise(Index column) {
    if (basis_) {
        const Matrix& Z = basis_->residuals();
        multiply_transposed(Z.leftCols(v_.size()), Z.col(column), v_);
        return v_;
    }
    const Index k = size();
    reserve(k + 1);
    pool_.gram_column(column, v_, r_);
    if (k == 0) return v_;
    for (Index i = 0; i < k; ++i) h_[i] = v_[fitted_[i]];
    multiply(W_.leftCols(k), h_.head(k), W_.col(k));
    v_ -= W_.col(k);
    w_.head(k) = W_.row(column).head(k).transpose();
    return v_;
}

void SweepTableau::fit(Index column) {
    if (basis_) {
        basis_->take(column, ridge_of(column));
        fitted_.push_back(column);
        return read_basis();
    }
    orthogonalise(column);
    v_[column] += ridge_;
    const Index k = size();
    auto w = w_.head(k), h = h_.head(k);
    auto entered = W_.col(k);
    const double distance = std::max(e_[column], updated_pivot_floor);
    entered = v_ * (1 / distance);
    h = w / distance;
    for (Index i = 0; i < k; ++i) {
        W_.col(i) -= w[i] * entered;
        H_.col(i).head(k) += w[i] * h;
    }
    H_.col(k).head(k) = -h;
    H_.row(k).head(k) = -h.transpose();
    H_(k, k) = 1 / distance;
    for (Index t = 0; t < c_.cols(); ++t) {
        const double x = x_(k, t) = c_(column, t) / distance;
        x_.col(t).head(k) -= x * w;
        rss_ -= x * c_(column, t);
        c_.col(t) -= x * v_;
    }
    e_ -= v_.cwiseProduct(entered);
    pool_.add_to_pairs(-1 / distance, v_.data(), cross_);
    log_determinant_ += std::log(distance);
    fitted_.push_back(column);
}

void SweepTableau::unfit(Index slot) {
    const Index k = size(), last = k - 1;
    // Move it to the end.
    std::swap(fitted_[slot], fitted_[last]);
    x_.row(slot).swap(x_.row(last));
    W_.col(slot).swap(W_.col(last));
    fitted_.pop_back();
    if (basis_) {
        factorise_afresh();
        return read_basis();
    }

    const double distance = drop_from_inverse(H_, k, slot, 1 + ridge_);
    const auto leaving = W_.col(last);
    auto h = h_.head(last);
    h = distance * H_.col(last).head(last);
    for (Index i = 0; i < last; ++i) W_.col(i) -= h[i] * leaving;
    for (Index t = 0; t < c_.cols(); ++t) {
        const double x = x_(last, t);
        x_.col(t).head(last) -= x * h;
        rss_ += x * x * distance;
        c_.col(t) += (x * distance) * leaving;
    }
    e_ += distance * leaving.cwiseAbs2();
    pool_.add_to_pairs(distance, leaving.data(), cross_);
    log_determinant_ -= std::log(distance);
}

void SweepTableau::hold(Index column, double value) {
    held_.emplace_back(column, value);
    subtract(column, value);
}

void SweepTableau::release(Index column) {
    const auto found = std::find_if(held_.begin(), held_.end(),
                                    [&](const auto& held) { return held.first == column; });
    const double value = found->second;
    held_.erase(found);
    subtract(column, -value);
}

// y ← y − value·aⱼ, for one signal.
void SweepTableau::subtract(Index column, double value) {
    if (basis_) {
        factorise_afresh();
        return read_basis();
    }
    orthogonalise(column);
    rss_ += value * (value * v_[column] - 2 * c_(column, 0));
    largest_rss_ = std::max(largest_rss_, value * value);
    c_.col(0) -= value * v_;
    x_.col(0).head(size()) -= value * w_.head(size());
}

void SweepTableau::find_residual() {
    r_ = target();
    for (Index i = 0; i < size(); ++i) pool_.subtract(fitted_[i], x_.row(i), r_, context_);
}

void SweepTableau::refresh_if_needed() {
    constexpr double cancelled_share = 1e-6;
    constexpr int refinements = 2;
    update_rounding();
    largest_rss_ = std::max(largest_rss_, rss_);
    if (basis_ || rss_ >= cancelled_share * largest_rss_ || largest_rss_ <= rounding()) return;
    const Index k = size();
    Matrix gradients(k, c_.cols());
    for (int step = 0; step < refinements && k > 0; ++step) {
        find_residual();
        for (Index i = 0; i < k; ++i)
            gradients.row(i) =
                pool_.dots(fitted_[i], r_, context_).transpose() - ridge_of(fitted_[i]) * x_.row(i);
        for (Index t = 0; t < c_.cols(); ++t) {
            multiply(H(), gradients.col(t), h_.head(k));
            x_.col(t).head(k) += h_.head(k);
        }
    }
    find_residual();
    c_ = pool_.correlations(r_, context_);
    rss_ = r_.squaredNorm();
    for (Index i = 0; i < k; ++i) {
        c_.row(fitted_[i]).setZero();
        rss_ += ridge_of(fitted_[i]) * x_.row(i).squaredNorm();
    }
    largest_rss_ = rss_;
    update_rounding();
}

void SweepTableau::update_rounding() {
    double squares = 0, held = 0;
    for (Index t = 0; t < x_.cols(); ++t)
        squares += std::pow(x_.col(t).head(size()).lpNorm<1>(), 2);
    for (const auto& entry : held_) held += std::abs(entry.second);
    rounding_ = model::Fit::rounding(std::sqrt(squares) + held);
}

}  // namespace mcps2::recovery
