#include "local/solver/working_set.hpp"

#include <algorithm>

#include "local/descent/coordinate_descent.hpp"
#include "local/rules/cost_model.hpp"

namespace mcps2 {
namespace {

// A block whose correlation is below this fraction of its threshold is neither a violator nor a
// tie, so its exact test is skipped.
constexpr double tested_kkt_ratio = 0.5;
// A zero block stays in the working set while its correlation is above this fraction.
constexpr double kept_kkt_ratio = 0.9;

// An inexact round sweeps until its steps are this fraction of the worst violator's. Blocks have
// the larger fraction, because Anderson acceleration takes them further for each step.
constexpr double inexact_entry_step = 0.03, inexact_block_step = 0.1;
constexpr int most_inexact_sweeps = 30;
// It is still solved exactly if that costs less than this share of a pass.
constexpr double exact_solve_share = 0.5;
// Spare blocks enlarge the working set, and so the cost of a sweep, by this share.
constexpr double spare_share = 0.2;

}  // namespace

WorkingSetSolver::WorkingSetSolver(const Design& design, Columns& working_set,
                                   const Penalty& penalty, ConstVectorRef y, Vector x, double tol,
                                   Budget& budget, bool may_go_matrix_free)
    : design_(design),
      penalty_(penalty),
      y_(y),
      tol_(tol),
      budget_(budget),
      columns_(working_set),
      x_(std::move(x)),
      r_(y),
      block_norms_(penalty.blocks.norms(x_)),
      squared_norms_(penalty.blocks.sums(design.squared_norms())),
      is_working_(penalty.size(), false),
      tolerance_(tol, y.norm()),
      continuation_((block_norms_.array() == 0).all()),
      may_go_matrix_free_(may_go_matrix_free) {
    for (Index i = 0; i < columns_.size(); i += penalty.blocks.width(working_.back())) {
        working_.push_back(penalty.blocks.block_of(columns_.indices()[i]));
        is_working_[working_.back()] = true;
    }
    if (change_blocks(first_indices(length(working_)), starting_blocks()) && columns_.size() > 0)
        outcome_ = solve_round({});
}

void WorkingSetSolver::resume(const Vector& g) {
    if (penalty_.blocks.are_entries())
        advance(g);
    else
        advance(penalty_.block_correlations(g));
}

void WorkingSetSolver::advance(const Vector& correlations) {
    Entrants entrants = choose_entrants(correlations);
    if (entrants.blocks.empty() && outcome_ == Outcome::exact) {
        outcome_ = Outcome::converged;
        return;
    }
    const bool takes_spares = needs_factor_ && entrants.are_all_violators;
    if (takes_spares) add_spares(correlations, entrants.blocks);
    const Indices kept =
        takes_spares ? first_indices(length(working_)) : positions_to_keep(correlations);
    if (change_blocks(kept, entrants.blocks)) outcome_ = solve_round(entrants);
}

Solution WorkingSetSolver::solve(const Vector& Aty) {
    SafeScreening screening(design_);
    if (Aty.size() > 0 && penalty_.blocks.are_entries()) screening.record(y_, Aty);
    if (columns_.size() == 0 && Aty.size() > 0 && !is_finished()) resume(Aty);
    for (Vector g(x_.size()); !is_finished(); resume(g)) correlate(screening, g);
    return solution();
}

// g = Aᵀr, except that a column outside which is neither a violator nor a tie may get an estimate.
void WorkingSetSolver::correlate(SafeScreening& screening, Vector& g) const {
    if (!penalty_.blocks.are_entries()) return design_.correlate_each(r_, g, budget_.context());
    Vector thresholds = penalty_.slope;
    for (const Index j : working_) thresholds[j] = infinity;
    const double margin = tol_ * y_.norm() + tolerance_.residual_noise();
    if (screening.correlate(r_, thresholds, margin, g, budget_.context())) return;
    Vector exact(columns_.size());
    columns_.correlate(r_, exact);
    put(exact, working_, g);
}

Solution WorkingSetSolver::solution() {
    const double objective = 0.5 * r_.squaredNorm() + penalty_.value(x_);
    const Status status = outcome_ == Outcome::converged ? Status::converged : budget_.status();
    return {std::move(x_), objective, status, budget_.used()};
}

// The non-zeros, and the unpenalised blocks unless they could fit y by themselves.
Indices WorkingSetSolver::starting_blocks() const {
    const bool few_unpenalised =
        (penalty_.slope.array() == 0).count() * penalty_.blocks.mean_width() < design_.rows();
    Indices start;
    for (Index b = 0; b < block_norms_.size(); ++b)
        if (!is_working_[b] &&
            (block_norms_[b] != 0 || (few_unpenalised && penalty_.slope[b] == 0)))
            start.push_back(b);
    return start;
}

// The support may double in a round.
Index WorkingSetSolver::most_entrants() const {
    Index n_nonzero = 0;
    for (const Index b : working_) n_nonzero += block_norms_[b] != 0;
    const double columns = least_entrants(design_);
    return std::max<Index>(std::ceil(columns / penalty_.blocks.mean_width()), n_nonzero);
}

// The blocks outside with the largest KKT violations per unit of norm. Once no violator is left,
// the blocks that tie with their thresholds enter, because the test for a saddle needs them.
WorkingSetSolver::Entrants WorkingSetSolver::choose_entrants(const Vector& correlations) const {
    std::vector<std::pair<double, Index>> violators;
    Indices ties;
    for (Index b = 0; b < block_norms_.size(); ++b) {
        if (std::abs(correlations[b]) < tested_kkt_ratio * penalty_.slope[b] || is_working_[b])
            continue;
        const double violation = penalty_[b].violation(0, correlations[b]);
        const double norm = std::sqrt(squared_norms_[b]);
        const double allowed = tolerance_.allowed(penalty_.slope[b], norm);
        if (violation > allowed)
            violators.emplace_back(-violation / norm * std::sqrt(penalty_.blocks.width(b)), b);
        else if (violation >= -allowed && penalty_.curvature[b] > 0)
            ties.push_back(b);
    }
    if (violators.empty()) return {ties};

    const Index count = std::min(most_entrants(), length(violators));
    std::nth_element(violators.begin(), violators.begin() + count - 1, violators.end());
    std::sort(violators.begin(), violators.begin() + count);
    Entrants entrants{Indices(count), count == length(violators), 0, -violators[0].first};
    for (Index i = 0; i < count; ++i) entrants.blocks[i] = violators[i].second;
    const Index worst = entrants.blocks[0];
    if (penalty_.slope[worst] > 0)
        entrants.kkt_ratio = std::abs(correlations[worst]) / penalty_.slope[worst];
    return entrants;
}

// A block that has to enter after the factorisation would need another. So the blocks that are
// nearest to their thresholds enter before it.
void WorkingSetSolver::add_spares(const Vector& correlations, Indices& entrants) const {
    std::vector<char> is_in = is_working_;
    for (const Index b : entrants) is_in[b] = true;
    std::vector<std::pair<double, Index>> others;
    for (Index b = 0; b < block_norms_.size(); ++b)
        if (!is_in[b] && squared_norms_[b] > 0) {
            const double violation = penalty_[b].violation(0, correlations[b]);
            others.emplace_back(-violation / std::sqrt(squared_norms_[b]), b);
        }
    const Index count = std::min<Index>(spare_share * length(working_), length(others));
    std::partial_sort(others.begin(), others.begin() + count, others.end());
    for (Index i = 0; i < count; ++i) entrants.push_back(others[i].second);
}

Indices WorkingSetSolver::positions_to_keep(const Vector& correlations) const {
    Indices kept;
    for (Index i = 0; i < length(working_); ++i) {
        const Index b = working_[i];
        if (block_norms_[b] != 0 || std::abs(correlations[b]) >= kept_kkt_ratio * penalty_.slope[b])
            kept.push_back(i);
    }
    return kept;
}

// Keeps the blocks at those positions and adds the others. Returns false, with no change, if the
// problem should go matrix-free instead.
bool WorkingSetSolver::change_blocks(const Indices& kept, const Indices& added) {
    const Indices staying = penalty_.blocks.subset(working_).columns(kept);
    const Indices fresh = penalty_.blocks.columns(added);
    n_fetched_ += length(fresh);
    if (may_go_matrix_free_ && prefers_matrix_free(design_, penalty_.blocks, n_fetched_,
                                                   length(staying) + length(fresh))) {
        outcome_ = Outcome::needs_matrix_free;
        return false;
    }
    columns_.update(staying, fresh, budget_.context());
    for (const Index b : working_) is_working_[b] = false;
    keep_and_append(working_, kept, added);
    for (const Index b : working_) is_working_[b] = true;
    return true;
}

// Solves on the working set: exactly if this may be the last round or if that is cheap.
WorkingSetSolver::Outcome WorkingSetSolver::solve_round(const Entrants& entrants) {
    const Indices entries = penalty_.blocks.entries(working_);
    Penalty penalty = penalty_.subset(working_);
    const double factor =
        entrants.blocks.empty() ? 1 : continuation_.next_factor(entrants.kkt_ratio);
    const bool is_scaled = factor > 1;
    if (is_scaled) penalty = penalty.scaled(factor);
    Vector x = take(x_, entries);
    CoordinateDescent descent(columns_, penalty, y_, tol_, x, budget_);

    // What is spent beyond an inexact answer is lost if more blocks enter. So the exact solve waits
    // until no violator is left, unless it is cheap.
    const bool are_entries = penalty.blocks.are_entries();
    const double pass_cost = design_.pass_cost() * penalty.blocks.signals();
    bool exactly =
        entrants.are_all_violators && !is_scaled &&
        (entrants.largest_step == 0 || needs_factor_ || descent.face_is_cheaper_than(pass_cost));
    if (!exactly) {
        const double work = descent.approach(
            (are_entries ? inexact_entry_step : inexact_block_step) * entrants.largest_step,
            most_inexact_sweeps);
        slow_work_ = work > 0 ? slow_work_ + work : 0;
        needs_factor_ = !is_scaled && work > 0 && descent.face_is_cheaper_than(slow_work_);
        exactly = !is_scaled && descent.face_is_cheaper_than(exact_solve_share * pass_cost);
    }
    Outcome outcome = exactly ? Outcome::exact : Outcome::approximate;
    if (!(exactly ? descent.finish(slow_work_) : budget_.spend())) outcome = Outcome::stopped;

    put(x, entries, x_);
    put(penalty.blocks.norms(x), working_, block_norms_);
    r_ = descent.residual();
    tolerance_ = descent.tolerance();
    return outcome;
}

}  // namespace mcps2
