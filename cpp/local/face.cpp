#include "local/face.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "core/linalg.hpp"
#include "local/copositive.hpp"

namespace mcps2 {
namespace {

// Blocked kernels do about this many multiply-adds in the time that a sweep takes for one.
constexpr double blocked_speedup = 4;

double fresh_cost(double order, double column_cost) {
    return order * order * (column_cost / 2 + order / 6) / blocked_speedup;
}

double update_cost(double order, double changes, double column_cost) {
    return changes * order * (column_cost + order);
}

}  // namespace

double Face::gradient(Index j) const {
    return std::copysign(penalty_.slope[j], x_[j]) - penalty_.curvature[j] * x_[j] -
           columns_.dot(j, r_);
}

// A pivot below this is rounding noise.
double Face::pivot_floor(Index j) const {
    return 64 * epsilon * (columns_.squared_norm(j) + penalty_.curvature[j]);
}

Indices Face::free_positions() const {
    Indices positions;
    positions.reserve(x_.size());
    for (Index j = 0; j < x_.size(); ++j)
        if (penalty_.is_free(j, x_[j])) positions.push_back(j);
    return positions;
}

Face::Costs Face::costs(const Indices& positions) const {
    Index n_staying = 0;
    for (const Index j : members_) n_staying += penalty_.is_free(j, x_[j]);
    const double n_free = length(positions), each = columns_.column_cost();
    const double order = std::min<double>(n_free, columns_.rows());
    const double gram_share = std::min(1.0, 2 * (1 - columns_.known_share(positions)));
    return {fresh_cost(order, gram_share * each) + update_cost(order, n_free - order, each),
            update_cost(order, n_free + size() - 2 * n_staying, each)};
}

double Face::cost() const {
    const Costs both = costs(free_positions());
    return std::min(both.afresh, both.by_updates);
}

// Factorises as many leading positions as give a definite H, and makes them the members.
void Face::factorise(const Indices& positions, double floors_added) {
    const Index order = length(positions);
    if (R_.cols() < order) {
        require_memory(static_cast<double>(order) * order, "the Cholesky factor of the support");
        R_.resize(order, order);
    }
    auto H = R_.topLeftCorner(order, order);
    columns_.gram(positions, H, context_);
    Vector floor(order);
    for (Index i = 0; i < order; ++i) {
        floor[i] = pivot_floor(positions[i]);
        H(i, i) += floors_added * floor[i] - penalty_.curvature[positions[i]];
    }
    members_.assign(positions.begin(), positions.begin() + cholesky(H, floor, context_));
}

void Face::remove(Index member) {
    cholesky_remove(factor(), member);
    members_.erase(members_.begin() + member);
}

void Face::drop_fixed_members() {
    for (Index i = size() - 1; i >= 0; --i)
        if (!penalty_.is_free(members_[i], x_[members_[i]])) remove(i);
}

// R⁻ᵀA_Fᵀaⱼ: the column that j would add to the factor.
Vector Face::coupling(Index j) {
    image_.setZero(columns_.rows());
    columns_.add(j, 1, image_);
    Vector column(size());
    for (Index i = 0; i < size(); ++i) column[i] = columns_.dot(members_[i], image_);
    solve_lower(factor(), column);
    return column;
}

Face::Stop Face::first_stop(const Indices& positions, ConstVectorRef direction) const {
    Stop stop;
    for (Index i = 0; i < direction.size(); ++i) {
        if (direction[i] == 0) continue;
        const Index j = positions[i];
        const double end = penalty_.piece_end(j, x_[j], direction[i]);
        const double length = (end - x_[j]) / direction[i];
        if (length < stop.length) stop = {length, i, end};
    }
    return stop;
}

// Moves x alone. Rounding may not carry a coordinate past the end of its piece.
void Face::advance(const Indices& positions, ConstVectorRef direction, const Stop& stop) {
    for (Index i = 0; i < direction.size(); ++i) {
        if (direction[i] == 0) continue;
        const Index j = positions[i];
        const double end = penalty_.piece_end(j, x_[j], direction[i]);
        const double moved = x_[j] + stop.length * direction[i];
        x_[j] = direction[i] > 0 ? std::min(moved, end) : std::max(moved, end);
    }
    if (stop.entry >= 0) x_[positions[stop.entry]] = stop.value;
}

void Face::update_residual(const Indices& positions, const Vector& before) {
    for (Index i = 0; i < before.size(); ++i)
        if (before[i] != x_[positions[i]])
            columns_.add(positions[i], before[i] - x_[positions[i]], r_);
}

void Face::travel(const Move& move, const Stop& stop) {
    const Vector before = take(x_, move.positions);
    advance(move.positions, move.direction, stop);
    update_residual(move.positions, before);
}

// Computed from A·v, which it leaves in image_. That is far more accurate than a small pivot.
double Face::curvature_along(const Move& move) {
    image_.setZero(columns_.rows());
    double concavity = 0;
    for (Index i = 0; i < move.direction.size(); ++i) {
        columns_.add(move.positions[i], move.direction[i], image_);
        concavity += penalty_.curvature[move.positions[i]] * move.direction[i] * move.direction[i];
    }
    return image_.squaredNorm() - concavity;
}

// Follows curvature_along for the same move.
double Face::slope_along(const Move& move) const {
    double slope = -image_.dot(r_);
    for (Index i = 0; i < move.direction.size(); ++i) {
        const Index j = move.positions[i];
        const double v = move.direction[i], side = x_[j] != 0 ? x_[j] : v;
        slope += v * (std::copysign(penalty_.slope[j], side) - penalty_.curvature[j] * x_[j]);
    }
    return slope;
}

// Adds j to the factor. While its pivot is not positive, [−H⁻¹h; 1] is a direction without upward
// curvature, so going down it fixes j or a member.
void Face::admit(Index j) {
    while (penalty_.is_free(j, x_[j])) {
        const Vector column = coupling(j);
        double pivot = columns_.squared_norm(j) - penalty_.curvature[j] - column.squaredNorm();
        if (pivot <= pivot_floor(j) || size() >= columns_.rows()) {
            Move move{members_, Vector(size() + 1)};
            move.positions.push_back(j);
            move.direction << -column, 1;
            solve_upper(factor(), move.direction.head(size()));
            const double curvature = curvature_along(move), slope = slope_along(move);

            // Where the objective is level too, the sparser end is the better one.
            const double allowed = tolerance_.allowed(penalty_.slope[j], columns_.norm(j), x_[j]);
            const bool level =
                std::abs(curvature) <= pivot_floor(j) && std::abs(slope) <= 0.25 * allowed;
            if (level ? x_[j] > 0 : slope > 0) move.direction = -move.direction;
            Stop stop = first_stop(move.positions, move.direction);
            if (level && std::abs(x_[j]) <= stop.length && penalty_.clip(j, 0) == 0)
                stop = {std::abs(x_[j]), size(), 0};

            if (stop.entry >= 0 && (level || curvature * stop.length <= std::abs(slope))) {
                travel(move, stop);
                drop_fixed_members();
                continue;
            }
            pivot = std::max(curvature, pivot_floor(j));
        }
        if (R_.cols() == size()) {
            const Index room = size() + size() / 4 + 8;
            require_memory(2.0 * room * room, "the Cholesky factor of the support");
            R_.conservativeResize(room, room);
        }
        R_.col(size()).head(size()) = column;
        R_(size(), size()) = std::sqrt(pivot);
        members_.push_back(j);
        return;
    }
}

bool Face::newton() {
    const Indices moved = members_;
    const Vector before = take(x_, moved);
    Vector descent(size()), step(size());
    for (Index i = 0; i < size(); ++i) descent[i] = -gradient(members_[i]);

    bool in_time = true;
    while (size() > 0 && in_time) {
        auto direction = step.head(size());
        direction = descent.head(size());
        cholesky_solve(factor(), direction);
        const Stop stop = first_stop(members_, direction);
        if (stop.length >= 1) {
            advance(members_, direction, {1, -1, 0});
            break;
        }
        advance(members_, direction, stop);
        // A fraction t of the Newton step leaves 1 − t of the gradient.
        Index staying = 0;
        for (Index i = 0; i < size(); ++i)
            if (penalty_.is_free(members_[i], x_[members_[i]]))
                descent[staying++] = (1 - stop.length) * descent[i];
        drop_fixed_members();
        in_time = !context_.expired();
    }
    for (const Index j : members_) {
        const bool is_noise = columns_.norm(j) * std::abs(x_[j]) <= tolerance_.residual_noise();
        if (is_noise &&
            penalty_.curvature[j] * std::abs(x_[j]) <= epsilon * penalty_.slope[j] * 1e4)
            x_[j] = penalty_.clip(j, 0);
    }
    drop_fixed_members();
    update_residual(moved, before);
    return in_time;
}

bool Face::minimise() {
    Indices positions = free_positions();
    std::vector<char> is_member(x_.size(), false);

    // The largest go first, so that those which make H indefinite are the ones nearest to zero.
    std::sort(positions.begin(), positions.end(), [&](Index a, Index b) {
        const double size_a = columns_.norm(a) * std::abs(x_[a]);
        const double size_b = columns_.norm(b) * std::abs(x_[b]);
        return size_a != size_b ? size_a > size_b : a < b;
    });
    if (const Costs both = costs(positions); both.afresh < both.by_updates) {
        const Index most = std::min(length(positions), columns_.rows());
        factorise(Indices(positions.begin(), positions.begin() + most), 0);
    } else {
        drop_fixed_members();
    }
    for (const Index j : members_) is_member[j] = true;
    for (const Index j : positions) {
        if (is_member[j]) continue;
        if (context_.expired()) return false;
        admit(j);
    }
    return newton();
}

std::optional<Face::Move> Face::saddle_direction(const Vector& g) {
    // The fixed coordinates that can move at no first-order cost, each with its direction.
    Indices loose;
    std::vector<double> signs;
    for (Index j = 0; j < x_.size(); ++j) {
        if (penalty_.is_free(j, x_[j])) continue;
        if (columns_.norm(j) == 0 && penalty_.curvature[j] == 0) continue;
        const double allowed = tolerance_.allowed(penalty_.slope[j], columns_.norm(j), x_[j]);
        for (const double sign : {1.0, -1.0})
            if (penalty_.rate(j, x_[j], g[j], sign) <= allowed) {
                loose.push_back(j);
                signs.push_back(sign);
            }
    }
    const Index count = length(loose);
    const auto is_concave = [&](Index j) { return penalty_.curvature[j] > 0; };
    if (count == 0 || (std::none_of(loose.begin(), loose.end(), is_concave) &&
                       std::none_of(members_.begin(), members_.end(), is_concave)))
        return std::nullopt;

    // Their Hessian once the members have adapted (a Schur complement), scaled to order one.
    require_memory(5.0 * count * count, "the test for a saddle point");
    Matrix couplings(size(), count), S(count, count), adapted(count, count);
    Vector scale(count);
    columns_.gram(loose, S, context_);
    for (Index i = 0; i < count; ++i) {
        const Index j = loose[i];
        couplings.col(i) = coupling(j);
        scale[i] = signs[i] / std::sqrt(columns_.squared_norm(j) + penalty_.curvature[j] +
                                        couplings.col(i).squaredNorm());
        S(i, i) -= penalty_.curvature[j];
        context_.poll();
    }
    gram_upper(couplings, adapted, context_);
    for (Index k = 0; k < count; ++k)
        for (Index i = 0; i <= k; ++i)
            S(k, i) = S(i, k) = scale[i] * scale[k] * (S(i, k) - adapted(i, k));

    const std::optional<Vector> found = negative_direction_in_orthant(S, context_);
    if (!found) return std::nullopt;
    const Vector weights = found->cwiseProduct(scale);
    Move move{members_, Vector::Zero(size() + count)};
    multiply(couplings, -weights, move.direction.head(size()));
    solve_upper(factor(), move.direction.head(size()));
    for (Index i = 0; i < count; ++i) {
        if (i == 0 || loose[i] != loose[i - 1]) move.positions.push_back(loose[i]);
        move.direction[length(move.positions) - 1] += weights[i];
    }
    move.direction.conservativeResize(length(move.positions));
    return move;
}

bool Face::leave_saddle(const Vector& g) {
    const std::optional<Move> move = saddle_direction(g);
    if (!move) return false;
    const Stop stop = first_stop(move->positions, move->direction);
    const double curvature = curvature_along(*move), slope = slope_along(*move);
    if (stop.entry < 0 || !(slope + 0.5 * stop.length * curvature < 0)) return false;
    travel(*move, stop);
    return true;
}

bool Face::is_saddle(const Vector& g) {
    if (penalty_.is_convex()) return false;
    constexpr double floors_for_semidefinite = 1e4;
    const Indices positions = free_positions();
    factorise(positions, floors_for_semidefinite);
    return size() < length(positions) || saddle_direction(g).has_value();
}

}  // namespace mcps2
