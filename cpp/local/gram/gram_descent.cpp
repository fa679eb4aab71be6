#include "local/gram/gram_descent.hpp"

#include <algorithm>

#include "local/rules/cost_model.hpp"

namespace mcps2 {
namespace {

// Below this fraction of its column's squared norm, a pivot leaves x under half of its digits.
constexpr double trusted_pivot = 1e-8;
// A solve takes a few rounds per column at the worst. Far more mean that rounding makes it cycle.
constexpr Index rounds_per_column = 10, spare_rounds = 50;

// The method takes up to this many non-zeros per row, and a few that are cheap however short A is.
constexpr Index most_nonzeros_per_row = 2, spare_nonzeros = 16;
// A round admits the zeros whose violation is at least this fraction of the largest.
constexpr double entrant_violation_share = 0.7;

// Among correlated columns those can be hundreds, and most would have to leave again, so a round
// admits at most 1 + ½√n and a quarter of the non-zeros. The limit ignores the rows, so that
// repeating a row leads to the same minimum as weighting it.
Index most_entrants(Index n_columns, Index n_nonzeros) {
    return static_cast<Index>(1 + std::sqrt(n_columns) / 2) + n_nonzeros / 4;
}

}  // namespace

GramDescent::GramDescent(const Penalty& penalty, const Vector& squared_norms, Index rows,
                         GramColumn column)
    : penalty_(penalty),
      is_convex_(penalty.is_convex()),
      squared_norms_(squared_norms),
      norms_(squared_norms.cwiseSqrt()),
      rows_(rows),
      fetch_(std::move(column)),
      columns_(norms_.size(), nullptr),
      gradient_(penalty, norms_),
      roles_(norms_.size(), Role::zero) {}

EntryPenalty GramDescent::term(Index j) const {
    return penalty_[j].scaled(settings_.slope_factor, settings_.curvature_factor);
}

const double* GramDescent::column(Index j) {
    if (!columns_[j]) columns_[j] = fetch_(j);
    return columns_[j];
}

double GramDescent::least_pivot(Index j) const {
    return trusted_pivot * (squared_norms_[j] + term(j).curvature);
}

double GramDescent::schur_complement(Index j) {
    const double* gram = column(j);
    double* products = active_.factor.new_column();
    for (const Coordinate& member : active_.members) *products++ = gram[member.index];
    return active_.factor.schur_complement(squared_norms_[j] - term(j).curvature);
}

// Entries on their bounds can far outnumber the rows, and then a residual is cheaper than g.
bool GramDescent::has_too_many_nonzeros() const {
    return length(listed_) > most_nonzeros_per_row * rows_ + spare_nonzeros;
}

void GramDescent::list(Index j) {
    if (roles_[j] != Role::zero) return;
    listed_.push_back(j);
    roles_[j] = Role::listed;
    gradient_.ignore(j);
}

// Leaves exactly the non-zeros on the list and in the factor.
void GramDescent::update_list(const Vector& x) {
    Index kept = 0;
    for (const Index j : listed_) {
        roles_[j] = x[j] != 0 ? Role::listed : Role::zero;
        if (x[j] != 0)
            listed_[kept++] = j;
        else
            gradient_.watch(j);
    }
    listed_.resize(kept);
    for (Index i = active_.size() - 1; i >= 0; --i) {
        Role& role = roles_[active_.members[i].index];
        if (role == Role::zero)
            active_.remove(i);
        else
            role = Role::member;
    }
}

// Recomputes g, and returns the largest KKT violation of a zero, per unit of its norm.
double GramDescent::update_gradient(const SufficientStatistics& statistics, const Vector& x) {
    products_.resize(listed_.size());
    for (Index i = 0; i < length(listed_); ++i) products_[i] = {column(listed_[i]), x[listed_[i]]};
    return gradient_.compute(statistics.Aty, products_, settings_.slope_factor);
}

// With a large support, sweeps of coordinate descent with covariance updates find most of the face
// for less than the updates of its factor would cost. A sweep costs n for each non-zero, and the
// sweeps may take as long as the factorisation.
void GramDescent::sweep_while_cheaper(const SufficientStatistics& statistics, Vector& x,
                                      Budget& budget) {
    const double size = length(listed_);
    const Index n_sweeps =
        static_cast<Index>(factorisation_cost(size, 0) / std::max(size, 1.0) / x.size());
    if (n_sweeps == 0) return;
    update_gradient(statistics, x);
    for (Index sweep = 0; sweep < n_sweeps && budget.spend(); ++sweep) {
        bool same_face = true;
        for (Index j = 0; j < x.size(); ++j) {
            const EntryPenalty penalty = term(j);
            const double moved = penalty.minimise(x[j], gradient_.g[j], squared_norms_[j]);
            if (moved == x[j]) continue;
            same_face &= moved * x[j] > 0 && penalty.is_free(moved) == penalty.is_free(x[j]);
            gradient_.g -= (moved - x[j]) * Vector::Map(column(j), x.size());
            x[j] = moved;
            list(j);
        }
        if (same_face || has_too_many_nonzeros()) break;
    }
    update_list(x);
}

// Makes members of as many free coordinates as have a definite Hessian. The others will be
// entrants.
void GramDescent::factorise(const Vector& x, Context& context) {
    Coordinates& members = active_.members;
    for (const Index j : listed_)
        if (penalty_[j].is_free(x[j]) && length(members) < rows_) members.push_back({j, 0, 0});
    const Index order = length(members);
    if (order == 0) return;
    MatrixRef H = active_.factor.room_for(order);
    Vector floor(order);
    for (Index k = 0; k < order; ++k) {
        const Index j = members[k].index;
        const double* gram = column(j);
        for (Index i = 0; i < k; ++i) H(i, k) = gram[members[i].index];
        H(k, k) = squared_norms_[j] - term(j).curvature;
        floor[k] = least_pivot(j);
    }
    active_.factor.factorise(floor, context);
    members.resize(active_.factor.order());
}

// Records a coordinate outside the factor as an entrant or a tie, if it is one.
void GramDescent::classify(Index j, double x, const Tolerance& tolerance) {
    const EntryPenalty penalty = term(j);
    const double up = penalty.directional_derivative(x, gradient_.g[j], 1),
                 down = penalty.directional_derivative(x, gradient_.g[j], -1);
    const double violation = -std::min(up, down);
    const double allowed = tolerance.allowed(penalty.slope, norms_[j], x);
    if (violation < -allowed) return;
    const Coordinate coordinate = penalty.piece(x, gradient_.g[j], down - up);
    // If the columns have large offsets, an unpenalised one may lower the objective by much
    // although its gradient is small. So it enters whenever that gradient is clear of rounding.
    const bool is_unpenalised_violator =
        penalty.slope == 0 && violation > 2 * norms_[j] * tolerance.residual_noise();
    if (violation > allowed || is_unpenalised_violator || penalty.is_free(x))
        entrants_.push_back({gradient_.per_norm(j, violation), coordinate});
    else if (norms_[j] > 0 || penalty.curvature > 0)
        ties_.push_back(coordinate);
}

// Corrects the entrant's gradient after a step along negative curvature has moved x.
void GramDescent::update_entrant_gradient(Coordinate& entrant,
                                          const SufficientStatistics& statistics, const Vector& x) {
    const Index j = entrant.index;
    const double* gram = column(j);
    double g = statistics.Aty[j];
    for (const Index i : listed_) g -= gram[i] * x[i];
    entrant.negative_gradient += g - gradient_.g[j];
}

// Adds the entrant to the factor, after following negative curvature while its pivot is negative.
// Returns false if it is too near the members' span to say whether H is definite with it.
bool GramDescent::admit(Coordinate entrant, Vector& x) {
    const Index j = entrant.index;
    list(j);
    for (bool stopped = false; !stopped;) {
        const double pivot = schur_complement(j);
        const bool is_full = active_.size() >= rows_;
        if (pivot > least_pivot(j) && !is_full) {
            active_.append(entrant, pivot);
            break;
        }
        if (!(pivot < -least_pivot(j) || is_full || settings_.is_inexact)) return false;
        has_moved_ = true;
        if (!active_.follow_negative_curvature(entrant, std::min(pivot, 0.0), x, stopped))
            return false;
    }
    return true;
}

// A stationary point is no saddle if H stays positive definite when all the ties join it.
bool GramDescent::is_definite_with_ties() {
    for (const Coordinate& tie : ties_) {
        const double pivot = schur_complement(tie.index);
        if (!(pivot > least_pivot(tie.index)) || active_.size() >= rows_) return false;
        active_.append(tie, pivot);
    }
    return true;
}

GramDescent::Round GramDescent::round(const SufficientStatistics& statistics, Tolerance& tolerance,
                                      Vector& x, Context& context) {
    update_list(x);
    if (has_too_many_nonzeros()) return Round::gave_up;
    const double most = update_gradient(statistics, x);
    double magnitude = 0;
    for (const Index j : listed_) magnitude += norms_[j] * std::abs(x[j]);
    tolerance.track(magnitude);

    bool members_are_stationary = true;
    for (Coordinate& member : active_.members) {
        const Index j = member.index;
        const EntryPenalty penalty = term(j);
        member = penalty.piece(x[j], gradient_.g[j]);
        members_are_stationary &=
            std::abs(member.negative_gradient) <= tolerance.allowed(penalty.slope, norms_[j], x[j]);
    }
    entrants_.clear();
    ties_.clear();
    if (length(listed_) > active_.size())
        for (const Index j : listed_)
            if (roles_[j] == Role::listed) classify(j, x[j], tolerance);
    // While some zeros are far beyond their thresholds, those that are only just beyond can wait.
    const double margin =
        tolerance.allowed(settings_.slope_factor * gradient_.largest_threshold(), 1);
    const double least = most > margin ? entrant_violation_share * most : -margin;
    if (most >= least)
        gradient_.for_violations_from(least, [&](Index j) { classify(j, 0, tolerance); });
    if (entrants_.empty() && members_are_stationary) {
        const bool is_convex = is_convex_ || settings_.curvature_factor == 0;
        return is_convex || is_definite_with_ties() ? Round::converged : Round::gave_up;
    }

    std::sort(entrants_.begin(), entrants_.end(), [](const Entrant& a, const Entrant& b) {
        return a.violation != b.violation ? a.violation > b.violation
                                          : a.coordinate.index < b.coordinate.index;
    });
    const Index count = std::min(length(entrants_), most_entrants(x.size(), length(listed_)));
    has_moved_ = false;
    for (Index i = 0; i < count; ++i) {
        Coordinate& entrant = entrants_[i].coordinate;
        if (has_moved_) update_entrant_gradient(entrant, statistics, x);
        if (!admit(entrant, x)) return Round::gave_up;
    }
    if (!active_.newton(x, context)) return Round::gave_up;
    for (const Coordinate& member : active_.members)
        if (const Index j = member.index; tolerance.is_numerically_zero(term(j), norms_[j], x[j]))
            x[j] = 0;
    return Round::improved;
}

bool GramDescent::finish(const SufficientStatistics& statistics, const Settings& settings,
                         Vector& x, Budget& budget) {
    if (x.size() == 0) return true;
    settings_ = settings;
    active_.clear();
    if (x.cwiseAbs().maxCoeff() > 0) {
        for (Index j = 0; j < x.size(); ++j)
            if (x[j] != 0) list(j);
        update_list(x);
        if (has_too_many_nonzeros()) return false;
        sweep_while_cheaper(statistics, x, budget);
        factorise(x, budget.context());
    }
    Tolerance tolerance(settings.tol, statistics.y_norm);
    const Index most_rounds = spare_rounds + rounds_per_column * x.size();
    for (Index rounds = 0; rounds < most_rounds && budget.spend(); ++rounds) {
        const Round outcome = round(statistics, tolerance, x, budget.context());
        if (outcome != Round::improved) return outcome == Round::converged;
    }
    return false;
}

double GramDescent::objective(const SufficientStatistics& statistics, const Vector& x) const {
    double sum = 0;
    for (const Index j : listed_)
        sum += term(j).value(x[j]) - 0.5 * x[j] * (statistics.Aty[j] + gradient_.g[j]);
    return sum;
}

}  // namespace mcps2
