#include "recover/subset_fit.hpp"

#include "core/limits.hpp"
#include "core/linalg.hpp"

namespace mcps2::recovery {
namespace {

// A unit column nearer than the root of this to the members' span counts as lying in it.
constexpr double negligible_distance = 1e-11;

}  // namespace

SubsetFit::SubsetFit(const Pool& pool, Context& context)
    : pool_(pool), context_(context), W_(pool.size(), 0), v_(pool.size()) {
    reset();
}

void SubsetFit::reserve(Index capacity) {
    require_memory(2.0 * capacity * (capacity + pool_.size()), "recover's table of exchanges");
    H_.conservativeResize(capacity, capacity);
    W_.conservativeResize(pool_.size(), capacity);
    x_.conservativeResize(capacity);
    w_.resize(capacity);
    h_.resize(capacity);
}

void SubsetFit::reset() {
    members_.clear();
    c_ = pool_.Aty;
    e_ = (pool_.scale.array() > 0).cast<double>();
    outside_ = e_;
    rss_ = largest_rss_ = 1;
    log_determinant_ = 0;
    for (Index j = 0; j < pool_.size(); ++j)
        if (pool_.weights[j] == 0) {
            if (can_add(j)) add(j);
            outside_[j] = 0;
        }
    n_forced_ = size();
    forced_only_rss_ = rss();
}

bool SubsetFit::can_add(Index column) const {
    return outside_[column] > 0 && e_[column] > negligible_distance &&
           size() < pool_.task().largest_size;
}

void SubsetFit::add(Index column) {
    context_.poll();
    const Index k = size();
    if (k == H_.cols()) reserve(k + k / 2 + 8);
    auto w = w_.head(k), h = h_.head(k);
    auto entered = W_.col(k);

    // v = Aᵀ(the part of the column that is orthogonal to the members).
    pool_.gram_column(column, v_, r_);
    for (Index i = 0; i < k; ++i) h[i] = v_[members_[i]];
    if (k > 0) {
        multiply(W_.leftCols(k), h, entered);
        v_ -= entered;
    }
    const double distance = std::max(e_[column], negligible_distance), t = c_[column] / distance;
    w = W_.row(column).head(k).transpose();
    entered = v_ / distance;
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
    rss_ -= t * c_[column];
    c_ -= t * v_;
    e_ -= v_.cwiseProduct(entered);
    log_determinant_ += std::log(distance);
    outside_[column] = 0;
    members_.push_back(column);
    if (rss_ < 1e-6 * largest_rss_) refresh();
}

void SubsetFit::drop(Index member) {
    context_.poll();
    const Index last = size() - 1;
    outside_[members_[member]] = 1;
    // Move it to the end.
    std::swap(members_[member], members_[last]);
    std::swap(x_[member], x_[last]);
    W_.col(member).swap(W_.col(last));
    H_.col(member).head(size()).swap(H_.col(last).head(size()));
    H_.row(member).head(size()).swap(H_.row(last).head(size()));
    members_.pop_back();

    const double distance = 1 / std::max(H_(last, last), 1.0), t = x_[last];
    const auto leaving = W_.col(last);
    auto h = h_.head(last);
    h = distance * H_.col(last).head(last);
    for (Index i = 0; i < last; ++i) {
        W_.col(i) -= h[i] * leaving;
        H_.col(i).head(last) -= H_(i, last) * h;
    }
    x_.head(last) -= t * h;
    rss_ += t * t * distance;
    c_ += (t * distance) * leaving;
    e_ += distance * leaving.cwiseAbs2();
    log_determinant_ -= std::log(distance);
    largest_rss_ = std::max(largest_rss_, rss_);
}

void SubsetFit::refresh() {
    const Index k = size();
    for (int step = 0; step < 2 && k > 0; ++step) {
        pool_.residual(members_, coefficients(), r_);
        for (Index i = 0; i < k; ++i) w_[i] = pool_.dot(members_[i], r_);
        multiply(H_.topLeftCorner(k, k), w_.head(k), h_.head(k));
        x_.head(k) += h_.head(k);
    }
    pool_.residual(members_, coefficients(), r_);
    pool_.correlate(r_, c_);
    rss_ = r_.squaredNorm();
    largest_rss_ = rss_ > rss_floor() ? rss_ : -infinity;
}

SubsetFit::Outlook SubsetFit::outlook(Index member, bool boxed) {
    double rss = rss_;
    if (member < 0) {
        gain_ = c_;
        distance_ = e_;
    } else {
        const double distance = 1 / std::max(H_(member, member), 1.0), t = x_[member];
        gain_ = c_ + (t * distance) * W_.col(member);
        distance_ = e_ + distance * W_.col(member).cwiseAbs2();
        rss += t * t * distance;
    }
    // A coefficient t lowers the residual sum of squares by t·(2c − t·e).
    const double stretch = boxed ? 1.1 : infinity;
    const double* positive = pool_.positive.data();
    double* __restrict gain = gain_.data();
    const double *e = distance_.data(), *bound = pool_.bound.data(), *outside = outside_.data();
    for (Index j = 0; j < gain_.size(); ++j) {
        const double c = gain[j], distance = e[j], open = outside[j];
        const double pull = std::max(c, (positive[j] - 1) * c);
        const double t =
            std::min(pull / std::max(distance, negligible_distance), stretch * bound[j]);
        gain[j] = t * (2 * pull - t * distance) * open * (distance > negligible_distance);
    }
    return {rss, gain_, distance_};
}

SubsetFit::Change SubsetFit::best_entrant(Index member, bool boxed) {
    const double rss = outlook(member, boxed).rss, gain = gain_.maxCoeff();
    if (!(gain > 0)) return {};
    const Index column = std::find(gain_.data(), gain_.data() + gain_.size(), gain) - gain_.data();
    return {column, member, rss - gain};
}

SubsetFit::Change SubsetFit::best_exchange(bool boxed) {
    Change best;
    for (Index member = n_forced_; member < size(); ++member)
        if (const Change change = best_entrant(member, boxed); change.rss < best.rss) best = change;
    return best;
}

Index SubsetFit::weakest_member() const {
    Index weakest = -1;
    double least = infinity;
    for (Index i = n_forced_; i < size(); ++i) {
        const double loss = magnitude(i) * std::abs(x_[i]) / H_(i, i);
        if (loss < least) {
            least = loss;
            weakest = i;
        }
    }
    return weakest;
}

}  // namespace mcps2::recovery
