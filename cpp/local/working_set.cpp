#include "local/working_set.hpp"

#include <algorithm>

#include "local/column_free.hpp"
#include "local/descent.hpp"

namespace mcps2 {

WorkingSetSolver::WorkingSetSolver(const Design& design, Columns& working_set,
                                   const Penalty& penalty, ConstVectorRef y, Vector x, double tol,
                                   Budget& budget, bool may_outgrow)
    : design_(design),
      penalty_(penalty),
      y_(y),
      tol_(tol),
      budget_(budget),
      columns_(working_set),
      x_(std::move(x)),
      r_(y),
      is_working_(design.cols(), false),
      tolerance_(tol, y.norm()),
      boost_((x_.array() == 0).all() ? infinity : 0),
      may_outgrow_(may_outgrow) {
    for (const Index j : columns_.indices()) is_working_[j] = true;
    if (change_columns(first_indices(columns_.size()), starting_columns()) && columns_.size() > 0)
        outcome_ = solve_round({});
}

void WorkingSetSolver::resume(const Vector& g) {
    const Entrants entrants = choose_entrants(g);
    if (entrants.columns.empty() && outcome_ == Outcome::exact) {
        outcome_ = Outcome::converged;
        return;
    }
    if (change_columns(positions_worth_keeping(g), entrants.columns))
        outcome_ = solve_round(entrants);
}

Solution WorkingSetSolver::solve(const Vector& Aty) {
    if (columns_.size() == 0 && Aty.size() > 0 && !is_finished()) resume(Aty);
    for (Vector g(x_.size()); !is_finished(); resume(g))
        design_.correlate(r_, g, budget_.context());
    return solution();
}

Solution WorkingSetSolver::solution() {
    const double objective = 0.5 * r_.squaredNorm() + penalty_.value(x_);
    const Status status = outcome_ == Outcome::converged ? Status::converged : budget_.status();
    return {std::move(x_), objective, status, budget_.used()};
}

// The non-zeros, and the unpenalised columns unless they could fit y by themselves.
Indices WorkingSetSolver::starting_columns() const {
    const bool few_unpenalised = (penalty_.slope.array() == 0).count() < design_.rows();
    Indices start;
    for (Index j = 0; j < x_.size(); ++j)
        if (!is_working_[j] && (x_[j] != 0 || (few_unpenalised && penalty_.slope[j] == 0)))
            start.push_back(j);
    return start;
}

// The set may double in a round.
Index WorkingSetSolver::room_for_entrants() const {
    Index n_nonzero = 0;
    for (const Index j : columns_.indices()) n_nonzero += x_[j] != 0;
    return std::max({design_.columns_per_pass(), n_nonzero, Index{16}});
}

// The columns outside that violate stationarity most. Those that merely tie with zero enter
// last, because a saddle could hide among them.
WorkingSetSolver::Entrants WorkingSetSolver::choose_entrants(const Vector& g) const {
    std::vector<std::pair<double, Index>> violators;
    Indices ties;
    for (Index j = 0; j < x_.size(); ++j) {
        if (std::abs(g[j]) < 0.5 * penalty_.slope[j] || is_working_[j]) continue;
        const double violation = penalty_[j].violation(0, g[j]);
        const double norm = std::sqrt(design_.squared_norms()[j]);
        const double allowed = tolerance_.allowed(penalty_.slope[j], norm);
        if (violation > allowed)
            violators.emplace_back(-violation / norm, j);
        else if (violation >= -allowed && penalty_.curvature[j] > 0)
            ties.push_back(j);
    }
    if (violators.empty()) return {ties};

    const Index count = std::min(room_for_entrants(), length(violators));
    std::nth_element(violators.begin(), violators.begin() + count - 1, violators.end());
    std::sort(violators.begin(), violators.begin() + count);
    Entrants entrants{Indices(count), count == length(violators), 0, -violators[0].first};
    for (Index i = 0; i < count; ++i) entrants.columns[i] = violators[i].second;
    const Index keenest = entrants.columns[0];
    if (penalty_.slope[keenest] > 0)
        entrants.largest_ratio = std::abs(g[keenest]) / penalty_.slope[keenest];
    return entrants;
}

// A zero stays while its correlation is near its slope.
Indices WorkingSetSolver::positions_worth_keeping(const Vector& g) const {
    Indices kept;
    for (Index i = 0; i < columns_.size(); ++i) {
        const Index j = columns_.indices()[i];
        if (x_[j] != 0 || std::abs(g[j]) >= 0.9 * penalty_.slope[j]) kept.push_back(i);
    }
    return kept;
}

// False if the problem has outgrown its columns instead.
bool WorkingSetSolver::change_columns(const Indices& kept, const Indices& added) {
    n_fetched_ += length(added);
    if (may_outgrow_ && columns_cost_more(design_, n_fetched_, length(kept) + length(added))) {
        outcome_ = Outcome::outgrown;
        return false;
    }
    for (const Index j : columns_.indices()) is_working_[j] = false;
    columns_.update(kept, added, budget_.context());
    for (const Index j : columns_.indices()) is_working_[j] = true;
    return true;
}

// While many true columns are missing, a small penalty would fill the set with false ones. So a
// cold start begins with a larger penalty, and at least halves it each round.
bool WorkingSetSolver::boost(Penalty& penalty, const Entrants& entrants) {
    boost_ = std::min(0.5 * boost_, 0.15 * entrants.largest_ratio);
    if (!(boost_ > 1.5 && std::isfinite(boost_))) return false;
    penalty = penalty.scaled(boost_);
    return true;
}

// Solves on the working set: exactly if this may be the last round or if that is cheap, and
// otherwise until the steps are a small fraction of the keenest entrant's.
WorkingSetSolver::Outcome WorkingSetSolver::solve_round(const Entrants& entrants) {
    constexpr int most_sweeps = 30;
    const Indices& indices = columns_.indices();
    Penalty penalty = penalty_.subset(indices);
    const bool is_boosted = !entrants.columns.empty() && boost(penalty, entrants);
    Vector x = take(x_, indices);
    Descent descent(columns_, penalty, y_, tol_, x, budget_);

    bool exactly = entrants.are_all && !is_boosted;
    if (!exactly) {
        descent.approach(0.03 * entrants.largest_step, most_sweeps);
        exactly = !is_boosted && descent.face_is_cheaper_than(0.5 * design_.pass_cost());
    }
    Outcome outcome = exactly ? Outcome::exact : Outcome::approximate;
    if (!(exactly ? descent.finish() : budget_.spend())) outcome = Outcome::stopped;

    for (Index i = 0; i < x.size(); ++i) x_[indices[i]] = x[i];
    r_ = descent.residual();
    tolerance_ = descent.tolerance();
    return outcome;
}

}  // namespace mcps2
