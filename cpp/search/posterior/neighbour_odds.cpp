#include "search/posterior/neighbour_odds.hpp"

namespace mcps2::recovery {
namespace {

// A swap is close from these odds.
constexpr double close_odds = 0.1;

// The support after a swap or a deletion.
Support after_move(const SubsetFit& fit, Index slot, const Atom& entering) {
    Support positions = fit.support();
    positions.erase(positions.begin() + slot);
    if (entering.block != SubsetFit::none) positions.push_back(entering);
    return fit.pool().blocks_at(std::move(positions));
}

// Adds each entering atom's odds to `changing`, and returns the sum over the slot's moves.
// SpikeAndSlab evaluates the likeliest few of each kind, and the last of them calibrates the
// approximate odds of the rest.
double add_slot_odds(Neighbourhood& neighbourhood, Index slot, double cost, const SubsetFit& fit,
                     NeighbourOdds& result) {
    constexpr Index n_evaluated = 3;
    constexpr double negligible_per_entry = -30;
    const double negligible = negligible_per_entry * fit.pool().problem().known.optional_size;
    const Eigen::ArrayXf& log_odds = neighbourhood.log_odds(slot);
    // To pin or unpin an atom leaves the support as it is.
    const Index own = slot == SubsetFit::none ? slot : fit.atom(slot).block;
    double sum = 0;
    Indices moves;
    for (const auto [first, count] : neighbourhood.kinds()) {
        moves.clear();
        for (Index move = first; move < first + count; ++move)
            if (log_odds[move] > negligible && neighbourhood.entering(move).block != own)
                moves.push_back(move);
        const Index evaluated = std::min(n_evaluated, length(moves));
        std::partial_sort(moves.begin(), moves.begin() + evaluated, moves.end(),
                          [&](Index a, Index b) {
                              return log_odds[a] != log_odds[b] ? log_odds[a] > log_odds[b] : a < b;
                          });
        double correction = 0;
        for (Index rank = 0; rank < length(moves); ++rank) {
            const Index move = moves[rank], j = neighbourhood.entering(move).block;
            if (rank < evaluated) correction = cost - neighbourhood.cost(move) - log_odds[move];
            const double odds = odds_of(log_odds[move] + correction);
            if (j != SubsetFit::none) result.changing[fit.pool().indices()[j]] += odds;
            sum += odds;
            if (slot == SubsetFit::none) continue;
            result.n_close_swaps += odds > close_odds;
            if (rank < evaluated && odds > least_counted_odds)
                result.rivals.push_back({after_move(fit, slot, neighbourhood.entering(move)),
                                         cost - std::log(odds), fit.ridge()});
        }
    }
    return sum;
}

// The columns outside the pool are taken to be as far from the span of the support as random ones
// would be. SpikeAndSlab evaluates a typical one, and the others differ from it by their
// correlations.
Vector odds_outside_pool(SubsetFit& fit, const model::Evaluation& evaluation) {
    const Pool& pool = fit.pool();
    const NormalisedProblem& problem = pool.problem();
    constexpr double typical_score = 2;  // its correlation, in standard errors
    const double distance = problem.model.degrees_of_freedom(fit.n_entries()) / problem.known.rows;
    const Index size = std::lround(problem.known.optional_size);
    const double typical = std::sqrt((typical_score * typical_score + size - 1) *
                                     evaluation.noise_variance * distance);
    model::Fit larger = fit.summary();
    const double e = distance + larger.ridge;
    const double bound = pool.has_box ? std::numeric_limits<double>::max() : infinity;
    larger.entries.push_back({SubsetFit::none, typical / e, 1 / e, bound, 1, false, size});
    larger.rss -= typical * typical / e;
    larger.log_determinant += size * std::log(e);
    const double typical_log_odds = evaluation.cost - problem.model.evaluate(larger).cost;

    const auto g = pool.last_residual().correlations.array();
    const auto correlation = g.max((problem.options.positive.array() - 1) * g);
    // Each entry more than the typical block has must pay for its prior.
    Eigen::ArrayXd extra(g.size());
    for (Index b = 0; b < extra.size(); ++b) extra[b] = problem.blocks.size(b) - size;
    Vector odds = (typical_log_odds - 0.5 * std::log1p(distance / evaluation.ridge) * extra +
                   (correlation.square() - typical * typical) /
                       (2 * evaluation.noise_variance * (distance + evaluation.ridge)) -
                   (problem.options.weights.array() - 1) * problem.model.cost_per_weight())
                      .min(0.0)
                      .exp();
    odds = (problem.squared_norms.array() > 0).select(odds, 0);
    for (const Index j : pool.indices()) odds[j] = 0;
    return odds;
}

// A group that would fit any residual cannot be told from noise by its fit, but only by its size.
// It would be as weak as the noise, so it keeps its prior odds as far as the slab allows for that.
void set_wide_group_odds(SubsetFit& fit, double noise_variance, Vector& odds) {
    const Pool& pool = fit.pool();
    const model::SpikeAndSlab& model = pool.problem().model;
    const Index size = fit.size() - fit.n_forced();
    double weakest = infinity;
    for (const model::Entry& entry : fit.summary().entries)
        if (entry.weight > 0)
            weakest = std::min(weakest, entry.x * entry.x / entry.variance_factor);
    const double noise_energy = noise_variance * pool.problem().known.rows;
    const double bayes_factor = model::Slab::odds_of_weak_block(noise_energy / weakest, size);
    for (Index b = 0; b < pool.size(); ++b)
        if (!pool.blocks().is_orthogonal(b) && fit.lacks_room(b))
            odds[pool.indices()[b]] =
                bayes_factor *
                odds_of(model.cost_of_size(size, 0, 0) - model.cost_of_size(size + 1, 0, 0) -
                        (pool.weights[b] - 1) * model.cost_per_weight());
}

}  // namespace

NeighbourOdds neighbour_odds(SubsetFit& fit, Neighbourhood& neighbourhood,
                             const model::Evaluation& evaluation, Context& context) {
    const Pool& pool = fit.pool();
    const NormalisedProblem& problem = pool.problem();
    const Vector zero = Vector::Zero(problem.n_blocks());
    NeighbourOdds result{zero, 0, 0, zero};
    for (Index slot = fit.n_forced(); slot < fit.size(); ++slot) {
        context.poll();
        const double odds = add_slot_odds(neighbourhood, slot, evaluation.cost, fit, result);
        result.changing[pool.indices()[fit.atom(slot).block]] = odds;
        result.losing += odds;
    }
    if (problem.known.k || fit.is_exact()) return result;
    if (!pool.holds_everything() && fit.n_fitted() < problem.most_fitted)
        result.outside_pool = odds_outside_pool(fit, evaluation);
    set_wide_group_odds(fit, evaluation.noise_variance, result.outside_pool);
    result.changing += result.outside_pool;
    result.adding = result.outside_pool.sum() +
                    add_slot_odds(neighbourhood, SubsetFit::none, evaluation.cost, fit, result);
    return result;
}

}  // namespace mcps2::recovery
