#include "recover/subset_fit.hpp"

#include "core/limits.hpp"
#include "core/linalg.hpp"

namespace mcps2::recovery {

SubsetFit::SubsetFit(const Pool& pool, Context& context)
    : pool_(pool), context_(context), W_(pool.size(), 0), v_(pool.size()) {}

void SubsetFit::reserve(Index capacity) {
    if (capacity <= H_.cols()) return;
    capacity += capacity / 4 + 8;
    require_memory(2.0 * capacity * (capacity + pool_.size()), "recover's table of exchanges");
    H_.conservativeResize(capacity, capacity);
    W_.conservativeResize(pool_.size(), capacity);
    x_.conservativeResize(capacity);
    w_.resize(capacity);
    h_.resize(capacity);
}

// Chooses the fitted members. It leaves their Cholesky factor R in factor_, and AᵀA_S in W.
void SubsetFit::factorise(const Members& positions, Index most_fitted) {
    const auto take_if_independent = [&](Index j) {
        context_.poll();
        const Index k = n_fitted();
        reserve(k + 1);
        pool_.gram_column(j, W_.col(k), r_);
        W_(j, k) += ridge_of(j);
        double* products = factor_.border();
        for (Index i = 0; i < k; ++i) products[i] = W_(fitted_[i], k);
        const double pivot = factor_.couple(e_[j]);
        if (!(pivot > negligible_distance)) return;
        factor_.append(pivot);
        log_determinant_ += std::log(pivot);
        outside_[j] = 0;
        fitted_.push_back(j);
    };
    for (const auto& [j, side] : pool_.locate(unpinned(pool_.task().forced))) {
        take_if_independent(j);
        outside_[j] = 0;
    }
    n_forced_ = n_fitted();
    for (const auto& [j, side] : positions)
        if (side == 0 && outside_[j] > 0 && n_fitted() < most_fitted) take_if_independent(j);
}

void SubsetFit::assign(const Members& positions, double ridge, Index most_fitted) {
    fitted_.clear();
    factor_.clear();
    pinned_.clear();
    pinned_sums_ = {};
    ridge_ = ridge;
    outside_ = (pool_.scale.array() > 0).cast<double>();
    e_ = (pool_.weights.array() > 0).select((1 + ridge) * outside_, outside_);
    c_ = pool_.Aty;
    misfit_ = largest_misfit_ = 1;
    log_determinant_ = 0;
    factorise(positions, std::min(most_fitted, pool_.task().most_fitted));

    if (const Index k = n_fitted(); k > 0) {
        // The columns of A_S·R⁻¹ are orthonormal.
        auto H = H_.topLeftCorner(k, k), W = W_.topLeftCorner(pool_.size(), k);
        auto projection = w_.head(k);
        for (Index i = 0; i < k; ++i) projection[i] = c_[fitted_[i]];
        factor_.forward(projection.data());
        x_.head(k) = projection;
        factor_.backward(x_.data());
        misfit_ -= projection.squaredNorm();

        divide_by_upper(W, factor_.upper(), context_);
        multiply(W, projection, v_);
        c_ -= v_;
        for (Index i = 0; i < k; ++i) e_ -= W.col(i).cwiseAbs2();
        divide_by_lower(W, factor_.upper(), context_);
        Matrix work(k, k);
        cholesky_inverse(factor_.upper(), work, H, context_);
    }
    for (const Member& member : positions)
        if (member.side != 0 && outside_[member.column] > 0) add(member);
    refresh_if_needed();
}

bool SubsetFit::can_add(Index column) const {
    return outside_[column] > 0 && e_[column] > negligible_distance &&
           n_fitted() < pool_.task().most_fitted;
}

void SubsetFit::add(const Member& member) {
    context_.poll();
    if (member.side == 0) {
        fit(member.column);
    } else {
        subtract(member.column, value_of(member));
        count_pinned(pinned_sums_, member.column, 1);
        pinned_.push_back(member);
    }
    outside_[member.column] = 0;
    refresh_if_needed();
}

void SubsetFit::drop(Index slot) {
    context_.poll();
    const Member leaving = member(slot);
    if (leaving.side == 0) {
        unfit(slot);
    } else {
        subtract(leaving.column, -value_of(leaving));
        count_pinned(pinned_sums_, leaving.column, -1);
        pinned_.erase(pinned_.begin() + (slot - n_fitted()));
    }
    outside_[leaving.column] = 1;
    refresh_if_needed();
}

void SubsetFit::count_pinned(model::Pinned& sums, Index column, int times) const {
    sums.add(pool_.bound[column], pool_.weights[column], pool_.positive[column] > 0, times);
}

// v = Aᵀ(the part of an outside column that the fitted members leave), and w = its regression.
void SubsetFit::orthogonalise(Index column) {
    const Index k = n_fitted();
    reserve(k + 1);
    pool_.gram_column(column, v_, r_);
    if (k == 0) return;
    for (Index i = 0; i < k; ++i) h_[i] = v_[fitted_[i]];
    multiply(W_.leftCols(k), h_.head(k), W_.col(k));
    v_ -= W_.col(k);
    w_.head(k) = W_.row(column).head(k).transpose();
}

void SubsetFit::fit(Index column) {
    orthogonalise(column);
    v_[column] += ridge_;
    const Index k = n_fitted();
    auto w = w_.head(k), h = h_.head(k);
    auto entered = W_.col(k);
    const double distance = std::max(e_[column], negligible_distance), t = c_[column] / distance;
    entered = v_ * (1 / distance);
    h = w / distance;
    for (Index i = 0; i < k; ++i) {
        W_.col(i) -= w[i] * entered;
        H_.col(i).head(k) += w[i] * h;
    }
    H_.col(k).head(k) = -h;
    H_.row(k).head(k) = -h.transpose();
    H_(k, k) = 1 / distance;
    x_.head(k) -= t * w;
    x_[k] = t;
    misfit_ -= t * c_[column];
    c_ -= t * v_;
    e_ -= v_.cwiseProduct(entered);
    log_determinant_ += std::log(distance);
    fitted_.push_back(column);
}

void SubsetFit::unfit(Index slot) {
    const Index k = n_fitted(), last = k - 1;
    // Move it to the end.
    std::swap(fitted_[slot], fitted_[last]);
    std::swap(x_[slot], x_[last]);
    W_.col(slot).swap(W_.col(last));
    H_.col(slot).head(k).swap(H_.col(last).head(k));
    H_.row(slot).head(k).swap(H_.row(last).head(k));
    fitted_.pop_back();

    const double distance = 1 / std::max(H_(last, last), 1 / (1 + ridge_)), t = x_[last];
    const auto leaving = W_.col(last);
    auto h = h_.head(last);
    h = distance * H_.col(last).head(last);
    for (Index i = 0; i < last; ++i) {
        W_.col(i) -= h[i] * leaving;
        H_.col(i).head(last) -= H_(i, last) * h;
    }
    x_.head(last) -= t * h;
    misfit_ += t * t * distance;
    c_ += (t * distance) * leaving;
    e_ += distance * leaving.cwiseAbs2();
    log_determinant_ -= std::log(distance);
}

// y ← y − x·aⱼ.
void SubsetFit::subtract(Index column, double x) {
    orthogonalise(column);
    misfit_ += x * (x * v_[column] - 2 * c_[column]);
    largest_misfit_ = std::max(largest_misfit_, x * x);
    c_ -= x * v_;
    x_.head(n_fitted()) -= x * w_.head(n_fitted());
}

// Once updates have cancelled six digits of the misfit, it is recomputed from the columns.
void SubsetFit::refresh_if_needed() {
    largest_misfit_ = std::max(largest_misfit_, misfit_);
    if (misfit_ >= 1e-6 * largest_misfit_ || largest_misfit_ <= rounding()) return;
    const Index k = n_fitted();
    const auto find_residual = [&] {
        r_ = pool_.task().y;
        for (const Member& pinned : pinned_) pool_.add(pinned.column, -value_of(pinned), r_);
        for (Index i = 0; i < k; ++i) pool_.add(fitted_[i], -x_[i], r_);
    };
    for (int step = 0; step < 2 && k > 0; ++step) {
        find_residual();
        for (Index i = 0; i < k; ++i)
            w_[i] = pool_.dot(fitted_[i], r_) - ridge_of(fitted_[i]) * x_[i];
        multiply(inverse_gram(), w_.head(k), h_.head(k));
        x_.head(k) += h_.head(k);
    }
    find_residual();
    pool_.correlate(r_, c_);
    for (const Index j : fitted_) c_[j] = 0;
    misfit_ = r_.squaredNorm() + ridge_ * x_.segment(n_forced_, k - n_forced_).squaredNorm();
    largest_misfit_ = misfit_;
}

bool SubsetFit::could_reach(Index slot, double misfit) const {
    const double distance = 1 / H_(slot, slot), t = x_[slot];
    const double needed = misfit_ + t * t * distance - misfit;
    const auto w = W_.col(slot).array();
    const auto gain_times_distance = (c_.array() + (t * distance) * w).square();
    return ((gain_times_distance - needed * (e_.array() + distance * w.square())) *
            outside_.array())
               .maxCoeff() > 0;
}

const SubsetFit::Outlook& SubsetFit::outlook(Index slot) {
    outlook_.slot = slot;
    outlook_.misfit = misfit_;
    if (slot == none) {
        outlook_.correlation = c_;
        outlook_.distance = e_;
    } else if (const Member leaving = member(slot); leaving.side == 0) {
        const double distance = 1 / std::max(H_(slot, slot), 1 / (1 + ridge_)), t = x_[slot];
        outlook_.correlation = c_ + (t * distance) * W_.col(slot);
        outlook_.distance = e_ + distance * W_.col(slot).cwiseAbs2();
        outlook_.misfit += t * t * distance;
    } else {
        const double x = value_of(leaving);
        orthogonalise(leaving.column);
        outlook_.correlation = c_ + x * v_;
        outlook_.distance = e_;
        outlook_.misfit += x * (x * v_[leaving.column] + 2 * c_[leaving.column]);
    }
    outlook_.resolution = std::max(1e-13 * outlook_.misfit, rounding());
    outlook_.least_misfit = std::min(outlook_.resolution, misfit());
    return outlook_;
}

model::Entry SubsetFit::entry(Index column, double x, double variance_factor) const {
    return {column,
            x,
            variance_factor,
            pool_.bound[column],
            pool_.weights[column],
            pool_.positive[column] > 0};
}

const model::Fit& SubsetFit::summary() {
    summary_.entries.resize(n_fitted());
    for (Index i = 0; i < n_fitted(); ++i) summary_.entries[i] = entry(fitted_[i], x_[i], H_(i, i));
    summary_.pinned = pinned_sums_;
    summary_.ridge = ridge_;
    summary_.misfit = misfit_;
    summary_.log_determinant = log_determinant_;
    return summary_;
}

const model::Fit& SubsetFit::preview(const Member& entrant) {
    summary();
    std::vector<model::Entry>& entries = summary_.entries;
    const Index k = n_fitted(), slot = outlook_.slot, j = entrant.column;
    auto w = w_.head(k);
    if (j != none) w = W_.row(j).head(k).transpose();

    double gain = 0;
    const bool unfits = slot != none && slot < k;
    if (unfits) {
        const double distance = 1 / H_(slot, slot), shared = j != none ? w[slot] : 0;
        for (Index i = 0; i < k; ++i) {
            const double h = distance * H_(i, slot);
            entries[i].x -= x_[slot] * h;
            entries[i].variance_factor -= H_(i, slot) * h;
            w[i] -= shared * h;
        }
        summary_.log_determinant -= std::log(distance);
    } else if (slot != none) {
        const Member leaving = member(slot);
        for (Index i = 0; i < k; ++i) entries[i].x += value_of(leaving) * W_(leaving.column, i);
        count_pinned(summary_.pinned, leaving.column, -1);
    }

    if (j != none) {
        const double c = outlook_.correlation[j], e = outlook_.distance[j];
        const double x = entrant.side == 0 ? c / e : value_of(entrant);
        for (Index i = 0; i < k; ++i) entries[i].x -= x * w[i];
        if (entrant.side == 0) {
            for (Index i = 0; i < k; ++i) entries[i].variance_factor += w[i] * w[i] / e;
            entries.push_back(entry(j, x, 1 / e));
            gain = x * c;
            summary_.log_determinant += std::log(e);
        } else {
            count_pinned(summary_.pinned, j, 1);
            gain = x * (2 * c - x * (e - ridge_));
        }
    }
    if (unfits) entries.erase(entries.begin() + slot);
    summary_.misfit = outlook_.after(gain);
    return summary_;
}

Members SubsetFit::members() const {
    Members all = unpinned(fitted_);
    all.insert(all.end(), pinned_.begin(), pinned_.end());
    return all;
}

Member SubsetFit::member(Index slot) const {
    return slot < n_fitted() ? Member{fitted_[slot]} : pinned_[slot - n_fitted()];
}

double SubsetFit::rounding() const {
    return model::Fit::rounding(x_.head(n_fitted()).lpNorm<1>() + pinned_sums_.magnitude);
}

}  // namespace mcps2::recovery
