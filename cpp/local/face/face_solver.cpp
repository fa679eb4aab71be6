#include "local/face/face_solver.hpp"

#include <algorithm>

#include "core/limits.hpp"
#include "linalg/linalg.hpp"
#include "local/face/copositive.hpp"
#include "local/rules/cost_model.hpp"

namespace mcps2 {
namespace {

// is_saddle() adds this many least pivots to the diagonal, so that a singular H that is positive
// semidefinite passes.
constexpr double semidefinite_ridge = 1e4;

Indices positions_of(const Coordinates& coordinates) {
    Indices positions(coordinates.size());
    for (Index i = 0; i < length(positions); ++i) positions[i] = coordinates[i].index;
    return positions;
}

}  // namespace

double FaceSolver::least_pivot(Index j) const {
    return pivot_floor(columns_.squared_norm(j) + penalty_.curvature[j]);
}

// The smooth piece of coordinate j. Its gradient is the penalty's alone; newton() adds the rest.
Coordinate FaceSolver::piece(Index j, double direction) const {
    return penalty_[j].piece(x_[j], 0, direction);
}

Indices FaceSolver::free_positions() const {
    Indices positions;
    positions.reserve(x_.size());
    for (Index j = 0; j < x_.size(); ++j)
        if (penalty_[j].is_free(x_[j])) positions.push_back(j);
    return positions;
}

FaceSolver::Costs FaceSolver::costs(const Indices& positions) const {
    Index n_staying = 0;
    for (const Coordinate& member : active_.members)
        n_staying += penalty_[member.index].is_free(x_[member.index]);
    const double n_free = length(positions), column_cost = columns_.column_cost();
    const double order = std::min<double>(n_free, columns_.rows());
    // If a share s of the columns is cached, 1 − s² ≤ 2(1 − s) of their Gram entries are not.
    const double gram_share = std::min(1.0, 2 * (1 - columns_.cached_fraction(positions)));
    return {factorisation_cost(order, gram_share * column_cost) +
                factor_update_cost(order, n_free - order, column_cost),
            factor_update_cost(order, n_free + size() - 2 * n_staying, column_cost)};
}

double FaceSolver::cost() const {
    const Costs both = costs(free_positions());
    return std::min(both.refactorise, both.update);
}

// Factorises as many leading positions as give a definite H, and makes them the members. The
// diagonal gains `ridge` times its least pivots.
void FaceSolver::factorise(const Indices& positions, double ridge) {
    const Index order = length(positions);
    MatrixRef H = active_.factor.room_for(order);
    columns_.gram(positions, H, context_);
    Vector floors(order);
    for (Index i = 0; i < order; ++i) {
        floors[i] = least_pivot(positions[i]);
        H(i, i) += ridge * floors[i] - penalty_.curvature[positions[i]];
    }
    active_.factor.factorise(floors, context_);
    active_.members.clear();
    for (Index i = 0; i < active_.factor.order(); ++i)
        active_.members.push_back(piece(positions[i]));
}

// Removes the members at zero or at a bound. The others get their pieces afresh, because a sweep
// may have changed their signs.
void FaceSolver::drop_fixed_members() {
    for (Index i = size() - 1; i >= 0; --i) {
        const Index j = active_.members[i].index;
        if (penalty_[j].is_free(x_[j]))
            active_.members[i] = piece(j);
        else
            active_.remove(i);
    }
}

// H_jj − hᵀH⁻¹h for the new column h of the Hessian: the pivot that j would have in the factor.
double FaceSolver::schur_complement(Index j) {
    image_.setZero(columns_.rows());
    columns_.add(j, 1, image_);
    columns_.dot_each(positions_of(active_.members), image_, active_.factor.new_column());
    return active_.factor.schur_complement(columns_.squared_norm(j) - penalty_.curvature[j]);
}

void FaceSolver::update_residual(const Indices& positions, Vector before) {
    before -= take(x_, positions);
    columns_.add_each(positions, before.data(), r_);
}

void FaceSolver::step_along(const Direction& direction, const StepLimit& limit) {
    const Indices moved = positions_of(direction.coordinates);
    const Vector before = take(x_, moved);
    advance(direction.coordinates, direction.v.data(), limit, x_);
    update_residual(moved, before);
}

// vᵀHv, computed from A·v, which is far more accurate than a small pivot. A·v stays in image_.
double FaceSolver::curvature_along(const Direction& direction) {
    image_.setZero(columns_.rows());
    const Indices moved = positions_of(direction.coordinates);
    columns_.add_each(moved, direction.v.data(), image_);
    double concavity = 0;
    for (Index i = 0; i < direction.v.size(); ++i)
        concavity += penalty_.curvature[moved[i]] * direction.v[i] * direction.v[i];
    return image_.squaredNorm() - concavity;
}

// The directional derivative. It needs the image_ that curvature_along() left for this direction.
double FaceSolver::slope_along(const Direction& direction) const {
    double slope = -image_.dot(r_);
    for (Index i = 0; i < direction.v.size(); ++i)
        slope -= direction.v[i] *
                 piece(direction.coordinates[i].index, direction.v[i]).negative_gradient;
    return slope;
}

// Adds j to the factor. While its pivot is not positive, v = [−H⁻¹h; 1] has no positive curvature,
// so descending along ±v takes j or a member to zero or to a bound. Unlike
// ActiveSet::follow_negative_curvature, this measures v on the columns themselves, and so copes
// with nearly dependent ones.
void FaceSolver::admit(Index j) {
    while (penalty_[j].is_free(x_[j])) {
        double pivot = schur_complement(j);
        if (pivot <= least_pivot(j) || size() >= columns_.rows()) {
            Direction direction{active_.members,
                                Vector::Map(active_.conjugate_direction(), size() + 1)};
            direction.coordinates.push_back(piece(j));
            const double curvature = curvature_along(direction), slope = slope_along(direction);

            // If the objective is constant along v, the step goes towards xⱼ = 0, the sparser end.
            const double allowed = tolerance_.allowed(penalty_.slope[j], columns_.norm(j), x_[j]);
            const bool is_flat = std::abs(curvature) <= least_pivot(j) &&
                                 std::abs(slope) <= negligible_share * allowed;
            if (is_flat ? x_[j] > 0 : slope > 0) direction.v = -direction.v;
            Coordinate& entrant = direction.coordinates.back();
            if (is_flat) (x_[j] > 0 ? entrant.lo : entrant.hi) = penalty_[j].clip(0);
            const StepLimit limit = ratio_test(direction.coordinates, direction.v.data(), x_);

            if (limit.blocker >= 0 && (is_flat || curvature * limit.length <= std::abs(slope))) {
                step_along(direction, limit);
                drop_fixed_members();
                continue;
            }
            pivot = std::max(curvature, least_pivot(j));
        }
        active_.append(piece(j), pivot);
        return;
    }
}

// Takes Newton steps to the minimum over the members. Returns false if time ran out first.
bool FaceSolver::newton() {
    const Indices moved = positions_of(active_.members);
    const Vector before = take(x_, moved);
    Vector g(size());
    columns_.dot_each(moved, r_, g.data());
    for (Index i = 0; i < size(); ++i)
        active_.members[i] = penalty_[moved[i]].piece(before[i], g[i]);
    const bool in_time = active_.newton(x_, context_);
    for (const Coordinate& member : active_.members)
        if (const Index j = member.index;
            tolerance_.is_numerically_zero(penalty_[j], columns_.norm(j), x_[j]))
            x_[j] = penalty_[j].clip(0);
    drop_fixed_members();
    update_residual(moved, before);
    return in_time;
}

bool FaceSolver::minimise() {
    Indices positions = free_positions();
    std::vector<char> is_member(x_.size(), false);

    // The largest go first, so that those which make H indefinite are the ones nearest to zero.
    std::sort(positions.begin(), positions.end(), [&](Index a, Index b) {
        const double size_a = columns_.norm(a) * std::abs(x_[a]);
        const double size_b = columns_.norm(b) * std::abs(x_[b]);
        return size_a != size_b ? size_a > size_b : a < b;
    });
    if (const Costs both = costs(positions); both.refactorise < both.update) {
        const Index most = std::min(length(positions), columns_.rows());
        factorise(Indices(positions.begin(), positions.begin() + most), 0);
    } else {
        drop_fixed_members();
    }
    for (const Coordinate& member : active_.members) is_member[member.index] = true;
    for (const Index j : positions) {
        if (is_member[j]) continue;
        if (context_.expired()) return false;
        admit(j);
    }
    return newton();
}

// The second-order test. Each tie may move in one direction only, so x is a local minimum if the
// Schur complement of H in the Hessian of members and ties is copositive.
std::optional<FaceSolver::Direction> FaceSolver::saddle_direction(const Vector& g) {
    // A coordinate that ties in both directions is listed twice.
    Indices ties;
    std::vector<double> signs;
    for (Index j = 0; j < x_.size(); ++j) {
        if (penalty_[j].is_free(x_[j])) continue;
        if (columns_.norm(j) == 0 && penalty_.curvature[j] == 0) continue;
        const double allowed = tolerance_.allowed(penalty_.slope[j], columns_.norm(j), x_[j]);
        for (const double sign : {1.0, -1.0})
            if (penalty_[j].directional_derivative(x_[j], g[j], sign) <= allowed) {
                ties.push_back(j);
                signs.push_back(sign);
            }
    }
    const Index count = length(ties);
    const auto is_concave = [&](Index j) { return penalty_.curvature[j] > 0; };
    bool any_concave = std::any_of(ties.begin(), ties.end(), is_concave);
    for (const Coordinate& member : active_.members) any_concave |= is_concave(member.index);
    if (count == 0 || !any_concave) return std::nullopt;

    // S is that Schur complement, with signs that make the feasible cone the orthant, and scaled to
    // entries of order one. With the copositivity test, five matrices of its size are held.
    require_memory(5.0 * count * count, "the test for a saddle point");
    Matrix new_columns(size(), count), S(count, count), eliminated(count, count);
    Vector scale(count);
    columns_.gram(ties, S, context_);
    for (Index i = 0; i < count; ++i) {
        const Index j = ties[i];
        schur_complement(j);
        new_columns.col(i) = Vector::Map(active_.factor.new_column(), size());
        scale[i] = signs[i] / std::sqrt(columns_.squared_norm(j) + penalty_.curvature[j] +
                                        new_columns.col(i).squaredNorm());
        S(i, i) -= penalty_.curvature[j];
        context_.poll();
    }
    gram_upper(new_columns, eliminated, context_);
    for (Index k = 0; k < count; ++k)
        for (Index i = 0; i <= k; ++i)
            S(k, i) = S(i, k) = scale[i] * scale[k] * (S(i, k) - eliminated(i, k));

    const std::optional<Vector> found = negative_direction_in_orthant(S, context_);
    if (!found) return std::nullopt;
    const Vector weights = found->cwiseProduct(scale);
    Direction direction{active_.members, Vector::Zero(size() + count)};
    multiply(new_columns, -weights, direction.v.head(size()));
    active_.factor.backward(direction.v.data());
    for (Index i = 0; i < count; ++i) {
        if (i == 0 || ties[i] != ties[i - 1]) direction.coordinates.emplace_back();
        const double v = direction.v[length(direction.coordinates) - 1] += weights[i];
        direction.coordinates.back() = piece(ties[i], v);
    }
    direction.v.conservativeResize(length(direction.coordinates));
    return direction;
}

bool FaceSolver::leave_saddle(const Vector& g) {
    const std::optional<Direction> direction = saddle_direction(g);
    if (!direction) return false;
    const StepLimit limit = ratio_test(direction->coordinates, direction->v.data(), x_);
    const double curvature = curvature_along(*direction), slope = slope_along(*direction);
    if (limit.blocker < 0 || !(slope + 0.5 * limit.length * curvature < 0)) return false;
    step_along(*direction, limit);
    return true;
}

bool FaceSolver::is_saddle(const Vector& g) {
    if (penalty_.is_convex()) return false;
    const Indices positions = free_positions();
    factorise(positions, semidefinite_ridge);
    return size() < length(positions) || saddle_direction(g).has_value();
}

}  // namespace mcps2
