#include "transform/shared_noise.hpp"

#include <utility>

#include "transform/signals.hpp"
#include "transform/wilks.hpp"
#include "windows/windows.hpp"

namespace mcps2::recovery {
namespace {

// A covariance is estimated from a support that leaves at least this share of the rows. A larger
// one may owe its size to the noise that the signals share.
constexpr double least_share_for_covariance = 0.25;
// A covariance between more signals than this share of the rows has so many parameters that it can
// hide a true block, or make a false one look certain.
constexpr double most_signals_per_row = 1.0 / 3;

class SharedNoise {
   public:
    SharedNoise(const Problem& problem, Context& context)
        : problem_(problem), normalised_(problem), pool_(normalised_), context_(context) {}

    // False blocks take up the noise that the signals share, and so hide it. Each start therefore
    // estimates it from half as many of the blocks that were found under white noise.
    Selection run(Selection white) {
        for (Support support = ranked(white);; support.resize(support.size() / 2)) {
            alternate(support);
            if (support.size() <= 1) break;
        }
        if (!(best_.cost < white.cost)) {
            if (!have_same_blocks(best_.support, white.support))
                white.confidence /= 1 + std::exp(white.cost - best_.cost);
            return white;
        }
        const Index spare = problem_.observations() - problem_.options.forced_columns();
        const Index most = std::max<Index>(most_signals_per_row * spare / blocks().parts(), 1);
        const bool contradicts_noise = white.contradicts_noise;
        Selection found = blocks().signals() > most ? on_principal_signals(most)
                                                    : search_in_full().value_or(std::move(white));
        found.contradicts_noise = contradicts_noise;
        return found;
    }

   private:
    const Blocks& blocks() const { return normalised_.blocks; }

    // The optional blocks, the strongest first, as far as they leave enough rows.
    Support ranked(const Selection& found) const {
        const double m = problem_.observations();
        double spare = m - length(blocks().columns(normalised_.forced));
        Support support;
        for (const Index b : by_effect(problem_.design, blocks(), found.x))
            if (problem_.options.weights[b] > 0 &&
                (spare -= blocks().width(b)) >= least_share_for_covariance * m)
                support.push_back({b});
        return support;
    }

    // From that support, under the covariance of its residuals. Empty if they show none.
    std::optional<Selection> search_from(const Support& support, decltype(search) method) {
        if (context_.expired()) return std::nullopt;
        const Index n_fitted = length(blocks().columns(normalised_.forced)) +
                               length(blocks().columns(blocks_of(support)));
        auto noise = estimate_covariance(pool_.residual_without(support, context_), blocks(),
                                         problem_.observations() - n_fitted, context_);
        if (!noise) return std::nullopt;
        Selection found{method(whiten_signals(problem_, noise->root, context_), support, context_),
                        std::move(*noise)};
        unwhiten_signals(found, blocks(), found.noise.root, context_);
        found.cost += found.noise.cost;
        return found;
    }

    // Swaps suffice in a step, since it starts from a whole search.
    void alternate(Support support) {
        Alternation alternation(best_, context_);
        while (const auto found = search_from(support, refine)) {
            if (!alternation.continues_after(*found)) return;
            support = ranked(*found);
        }
    }

    // The full effort may change the support, and so may Wilks' test. Then the covariance changes.
    std::optional<Selection> search_in_full() {
        constexpr int most_searches = 3;
        std::optional<Selection> found;
        Support support = wilks_stepwise(pool_, ranked(best_), context_);
        for (int step = 0; step < most_searches; ++step) {
            auto next = search_from(support, search);
            if (!next) break;
            found = std::move(next);
            Support before =
                std::exchange(support, wilks_stepwise(pool_, ranked(*found), context_));
            if (context_.must_stop() ||
                std::is_permutation(before.begin(), before.end(), support.begin(), support.end(),
                                    [](Atom a, Atom b) { return a.block == b.block; }))
                break;
        }
        if (found) limit_certainty(*found);
        return found;
    }

    // No block is more surely in or out of the support than Wilks' test makes it.
    void limit_certainty(Selection& found) {
        double confidence = 1;
        for (const BlockOdds& odds : wilks_odds(pool_, ranked(found), context_)) {
            const double error = 1 / (1 + std::exp(-odds.log_odds_of_error()));
            double& inclusion = found.inclusion[odds.block];
            inclusion =
                odds.is_included ? std::min(inclusion, 1 - error) : std::max(inclusion, error);
            found.entries.probability[odds.block] = inclusion;
            confidence *= 1 - error;
        }
        found.confidence = std::min(found.confidence, confidence);
    }

    // Correlated signals, such as low-passed snapshots, are fewer than they seem.
    Selection on_principal_signals(Index count) {
        const Vector residuals = pool_.residual_without(ranked(best_), context_);
        Problem principal = principal_signals(problem_, residuals, count, context_);
        Selection found = search_with_shared_noise(principal, context_);
        fit_all_signals(problem_, found, context_);
        found.noise = model::Noise::white(problem_.design.rows());
        found.cost = best_.cost;
        return found;
    }

    const Problem& problem_;
    const NormalisedProblem normalised_;
    Pool pool_;  // keeps the columns that a covariance is estimated from
    Context& context_;
    Selection best_;  // of all steps
};

}  // namespace

Selection search_with_shared_noise(const Problem& problem, Context& context) {
    Selection white = search_in_windows(problem, {}, context);
    white.noise = model::Noise::white(problem.design.rows());
    // Given k, the RSS of all the signals decides.
    if (problem.options.blocks.signals() == 1 || problem.options.k || context.runs.has_refused())
        return white;
    return SharedNoise(problem, context).run(std::move(white));
}

}  // namespace mcps2::recovery
