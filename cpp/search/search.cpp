#include "search/search.hpp"

#include "search/posterior/representative.hpp"
#include "search/support_search.hpp"

namespace mcps2::recovery {
namespace {

// A search for supports, and the answers that follow from what it has met.
class Search {
   public:
    Search(const Problem& problem, const Support& hint, Context& context)
        : problem_(problem), context_(context), pool_(problem_), supports_(pool_, hint, context) {}

    SupportSearch& supports() { return supports_; }

    SearchResult conclude(const Sample& drawn) {
        const PosteriorSummary posterior = summary_of(drawn);
        SearchResult answer;
        answer.support = problem_.known.k
                             ? incumbent().support
                             : representative_support(incumbent(), drawn, pool_, context_);
        auto [inclusion, credible_sets, copies] = with_credible_sets(posterior, pool_, context_);
        answer.inclusion = std::move(inclusion);
        answer.credible_sets = std::move(credible_sets);
        answer.confidence = posterior.confidence(blocks_of(answer.support), copies);
        // A block that no chain has visited is improbable, but not known to be zero.
        Vector probability = posterior.inclusion();
        for (Index b = 0; b < probability.size() && drawn.total > 0; ++b)
            if (probability[b] == 0)
                probability[b] = std::min(rule().neighbours.changing[b], 1.0 / drawn.total);
        // Nor is one for which the rows leave no room. It keeps about its prior probability.
        if (problem_.most_fitted <= problem_.known.n_forced && !problem_.known.k)
            probability = probability.cwiseMax(1.0 / (problem_.known.n_optional + 1));
        answer.entries = moments_of(drawn, posterior).posterior(problem_, probability);
        for (const Indices& members : copies) share_among_copies(answer.entries, members, pool_);
        if (drawn.error >= Plan::sampling_error(false)) answer.sampling_error = drawn.error;

        SubsetFit& fit = supports_.refit(answer.support);
        widen_unseen_entries(answer.entries, fit, incumbent().ridge);
        const model::Fit& summary = fit.summary();
        answer.may_lack_rank = supports_.may_lack_rank();
        answer.contradicts_box = problem_.model.contradicts_box(summary);
        answer.contradicts_noise = problem_.model.evaluate(summary).contradicts_noise;
        answer.x.setZero(problem_.design.cols() * problem_.blocks.signals());
        for (Index slot = 0; slot < fit.size(); ++slot)
            for (const SubsetFit::Coefficient& own : fit.coefficients(slot))
                answer.x[own.entry] = own.x * own.scale * problem_.y_norm;
        answer.cost = incumbent().cost + fit.cost_of_units();
        return answer;
    }

    Posterior summarise(const Sample& drawn) {
        const PosteriorSummary summary = summary_of(drawn);
        const ModelAverage moments = moments_of(drawn, summary);
        SubsetFit& fit = supports_.refit(incumbent().support);
        Posterior posterior;
        posterior.marginals =
            moments.posterior(problem_, summary.inclusion()).marginals(problem_.blocks);
        posterior.noise_std = problem_.y_norm * std::sqrt(moments.noise_variance());
        posterior.contradicts_box = problem_.model.contradicts_box(fit.summary());
        posterior.contradicts_noise =
            Neighbourhood(fit).evaluate(Neighbourhood::exact_slack).contradicts_noise;
        return posterior;
    }

   private:
    const Candidate& incumbent() const { return supports_.incumbent(); }
    const StoppingRule& rule() const { return supports_.stopping_rule(); }

    PosteriorSummary summary_of(const Sample& drawn) const {
        return {problem_, supports_.elite(), rule().neighbours, drawn, rule().null_odds};
    }

    // The supports that no chain has visited join the sample.
    ModelAverage moments_of(const Sample& drawn, const PosteriorSummary& summary) {
        ModelAverage moments = drawn.moments;
        for (const auto& [support, weight] : summary.unvisited()) {
            if (moments.weight() > 0 && context_.expired()) break;
            SubsetFit& fit = supports_.refit(support);
            const auto evaluation = Neighbourhood(fit).evaluate(Neighbourhood::exact_slack);
            moments.add(ConditionalMoments(fit, evaluation.noise_variance), weight);
        }
        return moments;
    }

    const NormalisedProblem problem_;
    Context& context_;
    Pool pool_;
    SupportSearch supports_;
};

}  // namespace

SearchResult search(const Problem& problem, const Support& hint, Context& context) {
    Search own(problem, hint, context);
    own.supports().explore();
    return own.conclude(own.supports().sample(false));
}

SearchResult refine(const Problem& problem, const Support& hint, Context& context) {
    return Search(problem, hint, context).conclude(Sample());
}

Posterior average(const Problem& problem, const Support& hint, Context& context) {
    Search own(problem, hint, context);
    own.supports().trust_hint();
    own.supports().explore();
    return own.summarise(own.supports().sample(true));
}

}  // namespace mcps2::recovery
