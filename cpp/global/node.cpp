#include "global/node.hpp"

#include "core/linalg.hpp"

namespace mcps2::global {
namespace {

constexpr double smallest_pivot = 1e-13;  // relative to the column's squared norm

// The largest t in [0, width] up to which start + slope·t − ½·curvature·t² stays at or below
// `allowed`, for a function that starts there or below and ends above.
double crossing(double start, double slope, double curvature, double allowed, double width) {
    const double room = allowed - start;
    const double root = std::sqrt(std::max(slope * slope - 2 * curvature * room, 0.0));
    return slope > 0 ? std::min(width, (1 + 1e-7) * 2 * room / (slope + root)) : width;
}

}  // namespace

Relaxation::Relaxation(const Model& model) : model_(model), r_(model.y.size()), g_(model.size()) {
    const Index most = std::min(model.A.rows(), model.size());
    R_.resize(most, most);
    column_.resize(most);
    direction_.resize(most + 1);
    descent_.resize(most);
}

void Relaxation::save(Node& node) const {
    node.basis = basis_;
    node.factor = R_.topLeftCorner(size(), size());
}

void Relaxation::load(const Node& node, Context& context) {
    if (node.factor.cols() == length(node.basis)) {
        basis_ = node.basis;
        factor() = node.factor;
    } else {
        basis_.clear();
        for (const Index j : node.basis) {
            const double pivot = couple(j);
            if (pivot > smallest_pivot * model_.squared_norms[j]) append(j, pivot);
            context.poll();
        }
    }
    pieces_.resize(size());
}

Relaxation::Piece Relaxation::piece(const Node& node, Index j, bool upper) const {
    if (upper) return {middle_[j], node.hi[j], upper_slope_[j]};
    return {node.lo[j], middle_[j], lower_slope_[j]};
}

void Relaxation::prepare(Node& node) {
    const auto slope = model_.penalty.slope.array(), curvature = model_.penalty.curvature.array();
    const auto value = [&](const Vector& t) {
        return t.array().abs() * (slope - 0.5 * curvature * t.array().abs());
    };
    node.x = node.x.cwiseMax(node.lo).cwiseMin(node.hi);
    middle_ = node.lo.cwiseMax(0).cwiseMin(node.hi);
    at_lo_ = value(node.lo);
    at_middle_ = value(middle_);
    at_hi_ = value(node.hi);
    lower_slope_ = -slope - 0.5 * curvature * (node.lo + middle_).array();
    upper_slope_ = slope - 0.5 * curvature * (middle_ + node.hi).array();

    for (Index i = size() - 1; i >= 0; --i) {
        const Index j = basis_[i];
        pieces_[i] = piece(node, j, node.x[j] > middle_[j]);
        if (node.x[j] <= pieces_[i].lo || node.x[j] >= pieces_[i].hi) remove(i);
    }
}

// Leaves R⁻ᵀA_Bᵀaⱼ in column_, and returns the pivot that j would have.
double Relaxation::couple(Index j) {
    auto column = column_.head(size());
    for (Index i = 0; i < size(); ++i) column[i] = model_.A.col(basis_[i]).dot(model_.A.col(j));
    solve_lower(factor(), column);
    return size() == R_.cols() ? 0 : model_.squared_norms[j] - column.squaredNorm();
}

void Relaxation::append(Index j, double pivot) {
    R_.col(size()).head(size()) = column_.head(size());
    R_(size(), size()) = std::sqrt(pivot);
    basis_.push_back(j);
}

void Relaxation::remove(Index position) {
    cholesky_remove(factor(), position);
    basis_.erase(basis_.begin() + position);
    pieces_.erase(pieces_.begin() + position);
}

// Moves the basis by at most `most` times direction_. If a coordinate reaches the end of its piece
// first, it leaves the basis and the result is true.
bool Relaxation::step(Node& node, double most, double& taken) {
    Index blocker = -1;
    taken = most;
    for (Index i = 0; i < size(); ++i) {
        const double v = direction_[i];
        const double room = (v > 0 ? pieces_[i].hi : pieces_[i].lo) - node.x[basis_[i]];
        if (std::abs(room) < taken * std::abs(v)) {
            taken = std::abs(room / v);
            blocker = i;
        }
    }
    for (Index i = 0; i < size(); ++i) {
        double& x = node.x[basis_[i]];
        x = std::min(std::max(x + taken * direction_[i], pieces_[i].lo), pieces_[i].hi);
    }
    if (blocker < 0) return false;
    node.x[basis_[blocker]] = direction_[blocker] > 0 ? pieces_[blocker].hi : pieces_[blocker].lo;
    for (Index i = blocker; i + 1 < size(); ++i) descent_[i] = descent_[i + 1];
    remove(blocker);
    return true;
}

// descent_ holds the negative gradient on the basis.
void Relaxation::newton(Node& node) {
    double taken = 0;
    do {
        descent_.head(size()) *= 1 - taken;
        direction_.head(size()) = descent_.head(size());
        cholesky_solve(factor(), direction_.head(size()));
    } while (step(node, 1, taken));
}

void Relaxation::update_residual(const Node& node) {
    r_ = model_.y;
    for (Index j = 0; j < model_.size(); ++j)
        if (node.x[j] != 0) r_ -= node.x[j] * model_.A.col(j);
}

// For any r, ½‖y − Ax‖² ≥ rᵀ(y − Ax) − ½‖r‖², and what remains separates by coordinate.
double Relaxation::dual_bound(const Node& node) {
    least_ = (at_lo_ - g_.cwiseProduct(node.lo))
                 .cwiseMin(at_hi_ - g_.cwiseProduct(node.hi))
                 .cwiseMin(at_middle_ - g_.cwiseProduct(middle_));
    return model_.y.dot(r_) - 0.5 * r_.squaredNorm() + least_.sum() + model_.offset;
}

// Brings in the coordinate that lowers the relaxation fastest. False if none does.
bool Relaxation::enter(Node& node) {
    Index j = -1;
    double best = 0;
    const double noise = 1e-13 * r_.norm();
    for (Index k = 0; k < model_.size(); ++k) {
        const double x = node.x[k];
        const double up =
            x < node.hi[k] ? g_[k] - (x < middle_[k] ? lower_slope_[k] : upper_slope_[k]) : 0;
        const double down =
            x > node.lo[k] ? (x > middle_[k] ? upper_slope_[k] : lower_slope_[k]) - g_[k] : 0;
        const double rate = std::max(up, down);
        if (rate > std::max(noise, std::abs(best)) * model_.norms[k] &&
            std::find(basis_.begin(), basis_.end(), k) == basis_.end()) {
            best = (up > down ? rate : -rate) / std::max(model_.norms[k], 1e-100);
            j = k;
        }
    }
    if (j < 0) return false;

    const double sign = best > 0 ? 1 : -1;
    const Piece entered =
        piece(node, j, sign > 0 ? node.x[j] >= middle_[j] : node.x[j] > middle_[j]);
    for (Index i = 0; i < size(); ++i) descent_[i] = g_[basis_[i]] - pieces_[i].slope;
    double pivot;
    // While j depends on the basis, it can move with it and leave the residual as it is.
    while ((pivot = couple(j)) <= smallest_pivot * model_.squared_norms[j]) {
        direction_.head(size()) = -sign * column_.head(size());
        solve_upper(factor(), direction_.head(size()));
        const double end = sign > 0 ? entered.hi : entered.lo;
        double taken;
        if (!step(node, std::abs(end - node.x[j]), taken)) {
            node.x[j] = end;
            return true;
        }
        node.x[j] = std::min(std::max(node.x[j] + sign * taken, entered.lo), entered.hi);
    }
    descent_[size()] = g_[j] - entered.slope;
    append(j, pivot);
    pieces_.push_back(entered);
    return true;
}

void Relaxation::solve(Node& node, double cutoff, Context& context) {
    prepare(node);
    update_residual(node);
    for (Index i = 0; i < size(); ++i)
        descent_[i] = model_.A.col(basis_[i]).dot(r_) - pieces_[i].slope;

    const Index most_pivots = 100 + 20 * model_.size();
    for (Index pivots = 1;; ++pivots) {
        newton(node);
        update_residual(node);
        multiply_transposed(model_.A, r_, g_);
        dual_ = dual_bound(node);
        if (dual_ >= cutoff || pivots == most_pivots || (pivots % 16 == 0 && context.expired()))
            break;
        if (!enter(node)) break;
    }
    // A column can pull the bound down only as far as its interval reaches, and only if rounding
    // could have chosen the wrong one of its three candidates.
    const double r_norm = r_.norm(), unit = 4 * epsilon * std::sqrt(model_.A.rows() + 8.0);
    double size = r_norm * (model_.y.norm() + r_norm);
    for (Index j = 0; j < model_.size(); ++j) {
        const double pull = r_norm * model_.norms[j];
        const bool may_leave = std::abs(g_[j]) + unit * pull >= 0.499 * model_.penalty.slope[j];
        if (may_leave || middle_[j] != 0)
            size += (pull + model_.penalty.slope[j]) * std::max(-node.lo[j], node.hi[j]);
    }
    dual_ -= unit * size;
    node.bound = std::max(node.bound, dual_);
}

void Relaxation::tighten(Node& node, double cutoff) const {
    const Penalty& penalty = model_.penalty;
    for (Index j = 0; j < model_.size(); ++j) {
        // h(t) = penalty(t) − g·t is concave on each side of the middle.
        const double allowed = least_[j] + (cutoff - dual_), g = g_[j], c = penalty.curvature[j];
        const double lo = node.lo[j], middle = middle_[j], hi = node.hi[j];
        const double h_lo = at_lo_[j] - g * lo, h_hi = at_hi_[j] - g * hi;
        if (h_lo <= allowed && h_hi <= allowed) continue;
        const double h_middle = at_middle_[j] - g * middle;
        const auto rise = [&](double t, double side) {
            return side * penalty.slope[j] - c * t - g;
        };
        if (h_hi > allowed)
            node.hi[j] = h_middle <= allowed
                             ? middle + crossing(h_middle, rise(middle, 1), c, allowed, hi - middle)
                             : lo + crossing(h_lo, rise(lo, -1), c, allowed, middle - lo);
        if (h_lo > allowed)
            node.lo[j] =
                h_middle <= allowed
                    ? middle - crossing(h_middle, -rise(middle, -1), c, allowed, middle - lo)
                    : hi - crossing(h_hi, -rise(hi, 1), c, allowed, hi - middle);
        node.hi[j] = std::min(node.hi[j], hi);
        node.lo[j] = std::min(std::max(node.lo[j], lo), node.hi[j]);
    }
}

double Relaxation::envelope_error(const Node& node, Index j) const {
    const double x = node.x[j], middle = std::min(std::max(node.lo[j], 0.0), node.hi[j]);
    const double end = x > middle ? node.hi[j] : node.lo[j];
    return 0.5 * model_.penalty.curvature[j] * (x - middle) * (end - x);
}

double Relaxation::objective(const Node& node) const {
    return 0.5 * r_.squaredNorm() + model_.penalty.value(node.x) + model_.offset;
}

}  // namespace mcps2::global
