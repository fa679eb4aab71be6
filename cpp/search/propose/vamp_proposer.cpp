#include "design/scales.hpp"
#include "search/propose/proposer.hpp"
#include "vamp/vamp.hpp"

namespace mcps2::recovery {

VampProposal propose_by_vamp(const NormalisedProblem& problem, Context& context) {
    const Options& options = problem.options;
    vamp::Lmmse lmmse(problem.design, problem.blocks, equalising_factors(problem.design),
                      options.seed, context);
    // The problem's y has unit norm. The noise is left to be learned, since only the ranking
    // counts.
    const vamp::ScaledProblem scaled(lmmse, problem.y,
                                     Penalty::lasso(0, options.d / problem.y_norm, options.weights,
                                                    options.positive, problem.blocks),
                                     {});
    const vamp::Result outcome = vamp::iterate(scaled, vamp::Goal::ranking, options.seed);
    const Vector x = scaled.restore(outcome.marginals).mean;

    Indices ranked = by_effect(problem.design, problem.blocks, x);
    const Index size = std::min(length(ranked), Plan::padded_vamp(outcome.n_significant));
    ranked.resize(size);
    const Index wanted = std::max(size + problem.known.n_forced, problem.known.k.value_or(0));
    Proposal proposal{unpinned(ranked), std::min(wanted, problem.most_fitted), true};
    pin_if_many_are_on_bound(proposal, x, options.d / problem.y_norm, problem);
    return {std::move(proposal), outcome.status == Status::converged && outcome.is_sparse()};
}

}  // namespace mcps2::recovery
