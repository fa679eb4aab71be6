#include "local/gram_descent.hpp"

#include <algorithm>

namespace mcps2 {
namespace {

// Below this fraction of its column's squared norm, a pivot leaves x under half of its digits.
constexpr double trusted_pivot = 1e-8;
// A solve takes a few rounds per column at the worst. Far more mean that rounding makes it cycle.
constexpr Index rounds_per_column = 10, spare_rounds = 50;

// A round admits the zeros whose violation is at least this fraction of the largest, and about one
// for so many rows at most. More would mostly have to leave again.
constexpr double urgent_fraction = 0.7;
constexpr Index rows_per_entrant = 10;

// Factorising k columns takes as long as this times k³ multiply-adds of a sweep.
constexpr double factorisation_cost = 1.0 / 24;

// So many entries of g stay in registers while the non-zeros' columns are subtracted.
constexpr Index entries_at_once = 16;
// Prefetchers follow about so many columns at a time.
constexpr Index most_streams = 12;

}  // namespace

GramDescent::GramDescent(const Penalty& penalty, const Vector& squared_norms, Index rows,
                         GramColumn column)
    : penalty_(penalty),
      is_convex_(penalty.is_convex()),
      squared_norms_(squared_norms),
      norms_(squared_norms.cwiseSqrt()),
      inverse_norms_((norms_.array() > 0).select(norms_, 1).cwiseInverse()),
      rows_(rows),
      fetch_(std::move(column)),
      columns_(norms_.size(), nullptr),
      rise_((penalty.hi.array() > 0).select(penalty.slope, infinity)),
      fall_((penalty.lo.array() < 0).select(-penalty.slope, -infinity)),
      g_(norms_.size()),
      partial_(norms_.size()),
      excess_(norms_.size()),
      roles_(norms_.size(), Role::zero),
      candidates_(norms_.size() + 1) {
    for (Index j = 0; j < norms_.size(); ++j)
        highest_threshold_ =
            std::max(highest_threshold_,
                     penalty.slope[j] > 0 ? penalty.slope[j] * inverse_norms_[j] : infinity);
}

Term GramDescent::term(Index j) const { return penalty_[j].scaled(goal_.slope, goal_.curvature); }

const double* GramDescent::column(Index j) {
    if (!columns_[j]) columns_[j] = fetch_(j);
    return columns_[j];
}

double GramDescent::least_pivot(Index j) const {
    return trusted_pivot * (squared_norms_[j] + term(j).curvature);
}

double GramDescent::couple(Index j) {
    const double* gram = column(j);
    double* products = active_.factor.border();
    for (const Coordinate& member : active_.members) *products++ = gram[member.index];
    return active_.factor.couple(squared_norms_[j] - term(j).curvature);
}

void GramDescent::list(Index j) {
    if (roles_[j] != Role::zero) return;
    listed_.push_back(j);
    roles_[j] = Role::listed;
    rise_[j] = infinity;
    fall_[j] = -infinity;
}

// Leaves exactly the non-zeros on the list and in the factor.
void GramDescent::update_list(const Vector& x) {
    Index kept = 0;
    for (const Index j : listed_) {
        roles_[j] = x[j] != 0 ? Role::listed : Role::zero;
        if (x[j] != 0) {
            listed_[kept++] = j;
            continue;
        }
        if (penalty_.hi[j] > 0) rise_[j] = penalty_.slope[j];
        if (penalty_.lo[j] < 0) fall_[j] = -penalty_.slope[j];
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

// Finds g, and by how much each zero exceeds its threshold per unit of norm. Returns the most.
double GramDescent::correlate(const Signal& signal, const Vector& x) {
    update_list(x);
    products_.resize(listed_.size());
    for (Index i = 0; i < length(listed_); ++i) products_[i] = {column(listed_[i]), x[listed_[i]]};
    const auto in_pieces_of = [&](auto size) {
        using Piece = Eigen::Array<double, decltype(size)::value, 1>;
        const Index n = g_.size();
        const double slope = goal_.slope;
        const double* source = signal.Aty;
        const auto *first = products_.data(), *end = first + products_.size();
        const auto less_products = [&](Index i, const auto* last) {
            Piece g = Piece::Map(source + i);
            for (const auto* next = first; next != last; ++next)
                g -= next->second * Piece::Map(next->first + i);
            return g;
        };
        // The last piece overlaps its neighbour, so no sweep may write where it reads.
        for (; end - first > most_streams; first += most_streams) {
            for (Index next = 0; next < n; next += size) {
                const Index i = std::min(next, n - size);
                Piece::Map(&g_[i]) = less_products(i, first + most_streams);
            }
            g_.swap(partial_);
            source = partial_.data();
        }
        Piece most = Piece::Constant(-infinity);
        for (Index next = 0; next < n; next += size) {
            const Index i = std::min(next, n - size);
            const Piece g = less_products(i, end);
            Piece::Map(&g_[i]) = g;
            const Piece excess =
                (g - slope * Piece::Map(&rise_[i])).max(slope * Piece::Map(&fall_[i]) - g) *
                Piece::Map(&inverse_norms_[i]);
            Piece::Map(&excess_[i]) = excess;
            most = most.max(excess);
        }
        return most.maxCoeff();
    };
    if (g_.size() < entries_at_once) return in_pieces_of(std::integral_constant<Index, 1>{});
    return in_pieces_of(std::integral_constant<Index, entries_at_once>{});
}

// With a large support, sweeps of coordinate descent find most of the face for less than the
// changes to its factor would cost. They may take as long as its factorisation.
void GramDescent::sweep_while_cheaper(const Signal& signal, Vector& x, Budget& budget) {
    const double size = length(listed_);
    const Index n_sweeps = static_cast<Index>(factorisation_cost * size * size / x.size());
    if (n_sweeps == 0) return;
    correlate(signal, x);
    for (Index sweep = 0; sweep < n_sweeps && budget.spend(); ++sweep) {
        bool same_face = true;
        for (Index j = 0; j < x.size(); ++j) {
            const Term penalty = term(j);
            const double moved = penalty.minimise(x[j], g_[j], squared_norms_[j]);
            if (moved == x[j]) continue;
            same_face &= moved * x[j] > 0 && penalty.is_free(moved) == penalty.is_free(x[j]);
            g_ -= (moved - x[j]) * Vector::Map(column(j), x.size());
            x[j] = moved;
            list(j);
        }
        if (same_face) break;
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

// Notes a coordinate outside the factor as an entrant or a tie, if it is one.
void GramDescent::weigh(Index j, double x, const Tolerance& tolerance) {
    const Term penalty = term(j);
    const double up = penalty.rate(x, g_[j], 1), down = penalty.rate(x, g_[j], -1);
    const double violation = -std::min(up, down);
    const double allowed = tolerance.allowed(penalty.slope, norms_[j], x);
    if (violation < -allowed) return;
    const Coordinate coordinate = penalty.piece(x, g_[j], down - up);
    if (violation > allowed || penalty.is_free(x))
        entrants_.push_back({violation * inverse_norms_[j], coordinate});
    else if (norms_[j] > 0 || penalty.curvature > 0)
        ties_.push_back(coordinate);
}

// False if the entrant is too near the members' span to say whether H is definite with it.
bool GramDescent::admit(Coordinate entrant, Vector& x) {
    const Index j = entrant.index;
    list(j);
    for (bool stopped = false; !stopped;) {
        const double pivot = couple(j);
        const bool is_full = active_.size() >= rows_;
        if (pivot > least_pivot(j) && !is_full) {
            active_.append(entrant, pivot);
            break;
        }
        if (!(pivot < -least_pivot(j) || is_full)) return false;
        if (!active_.slide(entrant, std::min(pivot, 0.0), x, stopped)) return false;
    }
    return true;
}

// A stationary point is no saddle if H stays definite with every coordinate that can move for free.
bool GramDescent::ties_curve_upwards() {
    for (const Coordinate& tie : ties_) {
        const double pivot = couple(tie.index);
        if (!(pivot > least_pivot(tie.index)) || active_.size() >= rows_) return false;
        active_.append(tie, pivot);
    }
    return true;
}

GramDescent::Round GramDescent::round(const Signal& signal, Tolerance& tolerance, Vector& x,
                                      Context& context) {
    const double most = correlate(signal, x);
    double magnitude = 0;
    for (const Index j : listed_) magnitude += norms_[j] * std::abs(x[j]);
    tolerance.track(magnitude);

    bool members_rest = true;
    for (Coordinate& member : active_.members) {
        const Index j = member.index;
        const Term penalty = term(j);
        member = penalty.piece(x[j], g_[j]);
        members_rest &= std::abs(member.pull) <= tolerance.allowed(penalty.slope, norms_[j], x[j]);
    }
    entrants_.clear();
    ties_.clear();
    if (length(listed_) > active_.size())
        for (const Index j : listed_)
            if (roles_[j] == Role::listed) weigh(j, x[j], tolerance);
    // While some zeros are far beyond their thresholds, those that are only just beyond can wait.
    const double margin = tolerance.allowed(goal_.slope * highest_threshold_, 1);
    const double least = most > margin ? urgent_fraction * most : -margin;
    if (most >= least) {
        Index count = 0;
        Index* candidates = candidates_.data();
        const double* excess = excess_.data();
        for (Index j = 0, n = excess_.size(); j < n; ++j) {
            candidates[count] = j;
            count += excess[j] >= least;
        }
        for (Index i = 0; i < count; ++i) weigh(candidates[i], 0, tolerance);
    }
    if (entrants_.empty() && members_rest) {
        const bool is_convex = is_convex_ || goal_.curvature == 0;
        return is_convex || ties_curve_upwards() ? Round::converged : Round::gave_up;
    }

    std::sort(entrants_.begin(), entrants_.end(),
              [](const Entrant& a, const Entrant& b) { return a.urgency > b.urgency; });
    const Index count = std::min<Index>(length(entrants_), 2 + rows_ / rows_per_entrant);
    for (Index i = 0; i < count; ++i)
        if (!admit(entrants_[i].coordinate, x)) return Round::gave_up;
    if (!active_.newton(x, context)) return Round::gave_up;
    for (const Coordinate& member : active_.members)
        if (const Index j = member.index; tolerance.is_noise(term(j), norms_[j], x[j])) x[j] = 0;
    return Round::improved;
}

bool GramDescent::finish(const Signal& signal, const Goal& goal, Vector& x, Budget& budget) {
    if (x.size() == 0) return true;
    goal_ = goal;
    active_.clear();
    if (x.cwiseAbs().maxCoeff() > 0) {
        for (Index j = 0; j < x.size(); ++j)
            if (x[j] != 0) list(j);
        update_list(x);
        sweep_while_cheaper(signal, x, budget);
        factorise(x, budget.context());
    }
    Tolerance tolerance(goal.tol, signal.norm);
    const Index most_rounds = spare_rounds + rounds_per_column * x.size();
    for (Index rounds = 0; rounds < most_rounds && budget.spend(); ++rounds) {
        const Round outcome = round(signal, tolerance, x, budget.context());
        if (outcome != Round::improved) return outcome == Round::converged;
    }
    return false;
}

double GramDescent::objective(const Signal& signal, const Vector& x) const {
    double sum = 0;
    for (const Index j : listed_) sum += term(j).value(x[j]) - 0.5 * x[j] * (signal.Aty[j] + g_[j]);
    return sum;
}

double GramDescent::pressure() const {
    constexpr double tiny = std::numeric_limits<double>::min();
    return ((g_.array() / (rise_.array() + tiny)).max(g_.array() / (fall_.array() - tiny)))
               .maxCoeff() /
           goal_.slope;
}

}  // namespace mcps2
