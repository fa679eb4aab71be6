#include "search/improve/swap_search.hpp"

namespace mcps2::recovery {
namespace {

// Elimination stops once the cost has risen this far above its least.
constexpr double hopeless_rise = 25;
// Polishing evaluates a move unless its approximate log odds are below minus this, for each entry
// of a block.
constexpr double log_odds_error = 8;
// A fall in the cost, or in the log of the RSS, below this may be rounding.
constexpr double least_fall = 1e-6;
// An entry within this many standard errors of its bound may lie on it.
constexpr double near_bound = 3;
// An entering coefficient may exceed its bound by this factor, since its estimate is noisy.
constexpr double bound_allowance = 1.1;

}  // namespace

// With `boxed`, an entering coefficient counts only as far as the box allows.
SwapSearch::Swap SwapSearch::best_entering(Index slot, bool boxed) {
    const Pool& pool = fit_.pool();
    const SubsetFit::SwapScores& swap_scores = fit_.swap_scores(slot);
    gain_.resize(pool.size());
    // A coefficient t lowers the RSS by t·(2c − t·e).
    const double stretch = boxed ? bound_allowance : infinity;
    const double negligible = fit_.negligible_distance();
    double* __restrict gain = gain_.data();
    const double *c = swap_scores.correlation.data(), *e = swap_scores.distance.data();
    const double *positive = pool.positive.data(), *bound = pool.bound.data();
    const double* outside = fit_.outside().data();
    for (Index j = 0; j < gain_.size(); ++j) {
        const double distance = e[j], correlation = std::max(c[j], (positive[j] - 1) * c[j]);
        const double t = std::min(correlation / std::max(distance, negligible), stretch * bound[j]);
        gain[j] = t * (2 * correlation - t * distance) * outside[j] * (distance > negligible);
    }
    const double best = gain_.maxCoeff();
    if (!(best > 0)) return {};
    return {slot, std::find(gain, gain + gain_.size(), best) - gain, swap_scores.rss - best};
}

void SwapSearch::select_forward(Index size, bool boxed) {
    while (fit_.n_fitted() < size && !fit_.is_exact() && !context_.expired()) {
        const Index column = best_entering(SubsetFit::none, boxed).block;
        if (column == SubsetFit::none || !fit_.can_add(column)) return;
        fit_.add({column});
    }
}

void SwapSearch::swap_while_better(bool boxed) {
    const Index size = fit_.n_fitted();
    const double enough = 1 - least_fall - problem_.plan.least_gain(size);
    for (Index left = Plan::most_moves(size); left > 0 && !fit_.is_exact() && !context_.expired();
         --left) {
        Swap best{SubsetFit::none, SubsetFit::none, enough * fit_.rss()};
        for (Index slot = fit_.n_forced(); slot < size; ++slot) {
            if (!fit_.may_reach(slot, best.rss)) continue;
            if (const Swap swap = best_entering(slot, boxed); swap.rss < best.rss) best = swap;
        }
        if (best.slot == SubsetFit::none) return;
        fit_.drop(best.slot);
        fit_.add({best.block});
    }
}

// It ends at k, or else returns the size of least cost. The fit stays as it is.
Candidate SwapSearch::eliminate_backward() {
    const std::optional<Index> k = problem_.known.k;
    const auto elimination = fit_.elimination();
    Indices dropped;
    Index n_dropped = 0;  // at the least cost
    model::Evaluation least = problem_.model.evaluate(elimination->fit());
    while (length(elimination->fit().entries) > k.value_or(0) && (k || !context_.expired())) {
        context_.poll();
        dropped.push_back(elimination->drop_weakest());
        if (dropped.back() == SubsetFit::none) break;
        const model::Evaluation evaluation = problem_.model.evaluate(elimination->fit());
        if (k || evaluation.cost <= least.cost) {
            least = evaluation;
            n_dropped = length(dropped);
        }
        if (evaluation.cost > least.cost + hopeless_rise) break;
    }
    dropped.resize(n_dropped);
    std::sort(dropped.begin(), dropped.end());
    Support kept;
    for (const Atom& atom : fit_.support())
        if (!std::binary_search(dropped.begin(), dropped.end(), atom.block)) kept.push_back(atom);
    return {fit_.pool().blocks_at(std::move(kept)), least.cost, least.ridge};
}

SubsetFit& SwapSearch::fit_size(const Proposal& proposal) {
    fit_.assign(fit_.pool().locate(proposal.ranked), 0, proposal.size);
    select_forward(proposal.size, proposal.boxed);
    swap_while_better(proposal.boxed);
    return fit_;
}

Candidate SwapSearch::improve(const Proposal& proposal, const Candidate& best, double margin) {
    fit_size(proposal);
    Candidate candidate = eliminate_backward();
    // Swaps on the RSS cannot correct a pinned atom.
    if (fit_.size() > fit_.n_fitted()) return polish(candidate);
    if (best.cost < infinity && have_same_blocks(candidate.support, best.support)) return best;
    return candidate.cost <= best.cost + margin ? polish(candidate) : candidate;
}

// Pins all the entries near their bounds at once. The prior charges much for the first pin, so
// single moves would not get there.
void SwapSearch::pin_together() {
    const model::Evaluation before = neighbourhood_.evaluate(Neighbourhood::exact_slack);
    const Support start = fit_.support();
    Support pinned = start;
    Index count = 0;
    const std::vector<model::Entry>& entries = fit_.summary().entries;
    for (Index i = fit_.n_forced(); i < fit_.n_fitted(); ++i) {
        const double error = std::sqrt(before.noise_variance * entries[i].variance_factor);
        const double gap = std::abs(entries[i].magnitude() - entries[i].bound);
        if (gap > std::min(near_bound * error, 0.5 * entries[i].bound) || std::isinf(gap)) continue;
        pinned[i].side = entries[i].x > 0 ? 1 : -1;
        ++count;
    }
    if (count < 2) return;
    const double ridge = fit_.ridge();
    fit_.assign(pinned, ridge);
    if (!(neighbourhood_.evaluate(Neighbourhood::exact_slack).cost < before.cost))
        fit_.assign(start, ridge);
}

// Tries the slot empty, with the likeliest fitted atom, and with the likeliest pinned one.
bool SwapSearch::improve_slot(Index slot, double& cost) {
    const Eigen::ArrayXf& log_odds = neighbourhood_.log_odds(slot);
    Index best = SubsetFit::none;
    for (const auto [first, count] : neighbourhood_.kinds()) {
        const float likeliest = log_odds.segment(first, count).maxCoeff();
        if (!(likeliest > -log_odds_error * problem_.known.optional_size)) continue;
        const float* odds = log_odds.data();
        const Index move = std::find(odds + first, odds + first + count, likeliest) - odds;
        if (const double changed = neighbourhood_.cost(move);
            changed < cost - least_fall && neighbourhood_.is_admissible(move)) {
            cost = changed;
            best = move;
        }
    }
    if (best == SubsetFit::none) return false;
    neighbourhood_.make(best);
    cost = problem_.model.evaluate(fit_.summary()).cost;
    return true;
}

Candidate SwapSearch::polish(const Candidate& start) {
    fit_.assign(fit_.pool().locate(start.support), 0);
    if (fit_.pool().allows_pins()) pin_together();
    // Each round lowers the cost, unless the ridge or rounding makes it go round in circles.
    constexpr int most_rounds = 30;
    bool has_changed = false;
    for (int round = 0; round < most_rounds && !context_.expired(); ++round) {
        const double before = neighbourhood_.evaluate(Neighbourhood::exact_slack).cost;
        double cost = before;
        for (Index slot = fit_.size() - 1; slot >= fit_.n_forced(); --slot)
            has_changed |= improve_slot(slot, cost);
        while (!fit_.is_exact() && !context_.expired() && improve_slot(SubsetFit::none, cost))
            has_changed = true;
        if (!(cost < before - least_fall)) break;
    }
    // Updates drift, so a cost that may decide is computed afresh.
    if (has_changed) fit_.assign(fit_.support(), fit_.ridge());
    const model::Evaluation evaluation = neighbourhood_.evaluate(Neighbourhood::exact_slack);
    return {fit_.pool().blocks_at(fit_.support()), evaluation.cost, evaluation.ridge};
}

}  // namespace mcps2::recovery
