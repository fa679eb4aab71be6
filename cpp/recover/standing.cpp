#include "recover/standing.hpp"

namespace mcps2::recovery {
namespace {

// The log odds against chance from which a winner is plausible, and against losing a member from
// which it is firm.
constexpr double beyond_chance = 10, beyond_noise = 15;
// Below these odds of all neighbours together, they describe the doubt as well as a sample would.
constexpr double odds_worth_sampling = 0.05;
// The log likelihood, beyond the log of the number of columns, from which a gain is signal.
constexpr double evidence_left_over = 5;
// A column nearly repeats the members if it is this share as far from them as a random one.
constexpr double repeating_distance = 0.25;

}  // namespace

Standing::Standing(const Candidate& winner, const Baseline& baseline, const Pool& pool,
                   Context& context)
    : chance_odds(odds_of(winner.cost - baseline.cost_of_chance)) {
    const Task& task = pool.task();
    SubsetFit fit(pool, context);
    fit.assign(pool.locate(winner.members), Moves::usable_ridge(winner.ridge));
    Moves moves(fit);
    const model::Price price = moves.tune(Moves::loose_slack);
    neighbours = weigh_neighbours(fit, moves, price, context);
    is_exact_ = fit.is_exact();
    const double spent = 2.0 * (fit.size() - fit.n_forced()) / task.known.rows;
    const double overfitting =
        spent * spent * std::min(1.0, neighbours.losing / odds_worth_sampling);
    cover_ = std::min(1.0, std::max(2 * fit.misfit() / baseline.misfit, overfitting));

    const SubsetFit::Outlook& outlook = fit.outlook(SubsetFit::none);
    const auto is_outside = fit.outside().array() > 0;
    const auto distance = outlook.distance.array().max(SubsetFit::negligible_distance);
    const double gain =
        is_outside.select(outlook.correlation.array().square() / distance, 0).maxCoeff();
    const double freedom = task.model.degrees_of_freedom(fit.n_fitted());
    const double evidence = 0.5 * freedom * std::log(fit.misfit() / outlook.after(gain));
    // A random column keeps a share freedom/rows of its squared norm outside the members' span.
    may_mislead_ =
        evidence > evidence_left_over + std::log(task.design.cols()) ||
        is_outside.select(distance, 1).minCoeff() < repeating_distance * freedom / task.known.rows;
}

std::int64_t Standing::patience(const Runs& runs) const {
    if (!(chance_odds < std::exp(-beyond_chance))) return runs.most;
    if (is_exact_) return 0;
    if (neighbours.losing < std::exp(-beyond_noise) && !may_mislead_) return runs.to_confirm;
    return std::max(runs.to_doubt, static_cast<std::int64_t>(cover_ * runs.most));
}

bool Standing::needs_sample() const {
    return neighbours.adding + neighbours.losing > odds_worth_sampling ||
           (may_mislead_ && !is_exact_);
}

}  // namespace mcps2::recovery
