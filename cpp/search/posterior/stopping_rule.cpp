#include "search/posterior/stopping_rule.hpp"

#include "model/significance.hpp"

namespace mcps2::recovery {
namespace {

// An incumbent is plausible from these log odds against the null model, and firm from these against
// losing an atom.
constexpr double plausible_log_odds = 10, firm_log_odds = 15;
// If all neighbours together have lower odds, they describe the posterior as well as a sample
// would.
constexpr double odds_worth_sampling = 0.05;
// A column is coherent with the support if its squared distance from the span is below this share
// of a random column's.
constexpr double coherent_distance = 0.25;
// From this risk on, the residual may hold many further entries.
constexpr double dense_risk = 0.1;
// Fewer dependent rows than this share do little harm.
constexpr double harmless_dependence = 0.1;

// With rows of rank r, either the support has come near to spanning all columns, or the residual is
// confined to their range. A column then explains a share 1/(r − s) of it, in place of 1/(m − s).
bool shows_dependent_rows(const SubsetFit& fit, const SubsetFit::SwapScores& scores) {
    const Pool& pool = fit.pool();
    const NormalisedProblem& problem = pool.problem();
    double gain = 0, count = 0, distances = 0;
    for (Index b = 0; b < pool.size(); ++b) {
        if (fit.outside()[b] == 0) continue;
        const double distance = std::max(scores.distance[b], fit.negligible_distance());
        distances += distance;
        gain += scores.correlation[b] * scores.correlation[b] / distance;
        count += scores.sizes[b];
    }
    const double freedom = problem.model.degrees_of_freedom(fit.n_entries());
    // A y that lies in the range of A is then about as near to the span as the columns are.
    const double n_outside = fit.outside().sum();
    if (distances < coherent_distance * freedom / problem.known.rows * n_outside)
        return fit.is_exact() || coherent_distance * fit.rss() * n_outside < distances;
    if (fit.is_exact() || count == 0) return false;
    if (!pool.holds_everything()) {
        // The pool is no fair sample, so all columns count, at the distance of random ones.
        gain = pool.last_residual().correlations.squaredNorm() * problem.known.rows / freedom;
        count = problem.known.n_optional * problem.known.optional_size;
    }
    // The mean share is good to √(2/count). The shares must also add up to about all of the RSS.
    const double margin = std::max(harmless_dependence, 2 * std::sqrt(2 / count));
    return gain > fit.rss() * std::max((1 + margin) * count / freedom, 0.5);
}

}  // namespace

StoppingRule::StoppingRule(const Candidate& incumbent, const Baseline& baseline, const Pool& pool,
                           Context& context)
    : null_odds(odds_of(incumbent.cost - baseline.null_cost)), problem_(pool.problem()) {
    const NormalisedProblem& problem = problem_;
    const auto owned = SubsetFit::of(pool, context);
    SubsetFit& fit = *owned;
    fit.assign(pool.locate(incumbent.support), Neighbourhood::usable_ridge(incumbent.ridge));
    Neighbourhood neighbourhood(fit);
    const model::Evaluation evaluation = neighbourhood.evaluate(Neighbourhood::loose_slack);
    neighbours = neighbour_odds(fit, neighbourhood, evaluation, context);
    is_exact_ = fit.is_exact();
    size_ = fit.size() - fit.n_forced();
    const double spent = 2.0 * size_ * problem.known.optional_size / problem.known.rows;
    const double overfitting =
        spent * spent * std::min(1.0, neighbours.losing / odds_worth_sampling);
    risk_ = std::min(1.0, std::max(2 * fit.rss() / baseline.rss, overfitting));

    const SubsetFit::SwapScores& swap_scores = fit.swap_scores(SubsetFit::none);
    may_lack_rank = shows_dependent_rows(fit, swap_scores);
    const auto is_outside = fit.outside().array() > 0;
    const auto distance = swap_scores.distance.array().max(fit.negligible_distance());
    Index best = 0;
    const double gain =
        is_outside.select(swap_scores.correlation.array().square() / distance, 0).maxCoeff(&best);
    const double freedom = problem.model.degrees_of_freedom(fit.n_entries());
    variance_ = fit.rss() / freedom;
    const double log_ratio =
        model::log_likelihood_ratio(freedom, fit.rss() / swap_scores.after(gain));
    leaves_signal_ = model::is_significant(log_ratio, problem.n_blocks(), swap_scores.sizes[best]);
    // A random column keeps a share freedom/rows of its squared norm outside the span of the
    // support.
    has_coherent_columns_ = is_outside.select(distance, 1).minCoeff() <
                            coherent_distance * freedom / problem.known.rows;
}

bool StoppingRule::is_plausible() const { return null_odds < std::exp(-plausible_log_odds); }

bool StoppingRule::may_be_dense() const { return !has_coherent_columns_ && leaves_much(); }

bool StoppingRule::leaves_much() const { return !is_exact_ && risk_ > dense_risk; }

bool StoppingRule::is_settled() const {
    return is_plausible() &&
           (is_exact_ || (neighbours.losing < std::exp(-firm_log_odds) && !may_be_multimodal()));
}

// A signal of columns that nearly cancel raises the floor too. That may be so if the floor is above
// the incumbent's own level or a given one, or if nothing plausible has been found.
double StoppingRule::noise_share(double noise_floor) const {
    const double level = std::min(variance_, problem_.known.noise_variance.value_or(infinity));
    return is_plausible() && noise_floor < level ? noise_floor / variance_ : 0;
}

std::int64_t StoppingRule::patience(const Runs& runs, double noise_floor) const {
    if (is_settled()) return is_exact_ ? 0 : runs.firm_patience;
    const double risk = (is_plausible() ? risk_ : 1) * (1 - noise_share(noise_floor));
    return std::max(runs.patience, static_cast<std::int64_t>(risk * runs.most));
}

Index StoppingRule::detectable_size(double noise_floor) const {
    const double share = noise_share(noise_floor);
    if (share == 0) return problem_.n_blocks();
    const model::SpikeAndSlab& model = problem_.model;
    const double most_cost = model.cost_of_size(size_, 0, 0) +
                             model::log_likelihood_ratio(problem_.known.rows, 1 / share);
    Index size = size_;
    while (size < problem_.known.n_optional && model.cost_of_size(size + 1, 0, 0) < most_cost)
        ++size;
    // The forced blocks, and others that the caller favours, may come on top.
    return size + (problem_.options.weights.array() < 1).count();
}

bool StoppingRule::needs_sample() const {
    return neighbours.adding + neighbours.losing > odds_worth_sampling ||
           (may_be_multimodal() && !is_exact_);
}

}  // namespace mcps2::recovery
