#include "windows/joint_fit.hpp"

namespace mcps2::recovery {
namespace {

// Backward elimination, for as long as each step lowers the cost. It marks what it keeps.
model::Evaluation prune(SubsetFit& fit, std::vector<char>& is_kept, Context& context) {
    const model::SpikeAndSlab& model = fit.pool().problem().model;
    const Indices& blocks = fit.pool().indices();
    for (const Atom& atom : fit.support()) is_kept[blocks[atom.block]] = true;
    const auto elimination = fit.elimination();
    model::Evaluation least = model.evaluate(elimination->fit());
    for (Index weakest; (weakest = elimination->drop_weakest()) != SubsetFit::none;) {
        const model::Evaluation next = model.evaluate(elimination->fit());
        if (!(next.cost < least.cost)) break;
        least = next;
        is_kept[blocks[weakest]] = false;
        context.poll();
    }
    return least;
}

}  // namespace

// The other columns are zero here, so the prior charges an atom nothing for having been chosen.
void fit_jointly(SearchResult& found, const Problem& problem, const Band& band, Context& context) {
    const Index n = problem.design.cols();
    Indices chosen = blocks_of(found.support);
    for (Index j = 0; j < n; ++j)
        if (problem.options.weights[j] == 0 && band.columns()[j].size > 0) chosen.push_back(j);
    std::sort(chosen.begin(), chosen.end());
    std::vector<Stretch> columns(n);
    for (const Index j : chosen) columns[j] = band.columns()[j];
    const auto design = banded_design(problem.design.rows(), std::move(columns));
    design->scan(problem.y, context);

    const Problem among_chosen{*design, problem.y, problem.options};
    const NormalisedProblem normalised(among_chosen);
    Pool pool(normalised);
    pool.include(chosen, context);
    const auto fit = SubsetFit::of(pool, context);
    fit->assign(pool.locate(found.support), 0);

    ModelAverage moments;
    const double variance = normalised.model.evaluate(fit->summary()).noise_variance;
    moments.add(ConditionalMoments(*fit, variance), 1);
    const EntryPosterior posterior = moments.posterior(normalised, Vector::Ones(n));
    for (const Index j : normalised.forced) {
        copy_entry(posterior, j, found.entries, j);
        found.x[j] = posterior.mean[j];
        found.inclusion[j] = 1;
        found.credible_sets.push_back({j});
    }
    std::sort(found.credible_sets.begin(), found.credible_sets.end());

    std::vector<char> is_kept(n, false);
    const model::Evaluation evaluation = prune(*fit, is_kept, context);
    for (const Atom& atom : found.support)
        if (const Index j = atom.block; !is_kept[j])
            found.x[j] = found.inclusion[j] = found.entries.probability[j] = 0;
    const Support fitted = pool.blocks_at(fit->support());
    found.support.clear();
    for (const Atom& atom : fitted)
        if (is_kept[atom.block]) found.support.push_back(atom);

    const Index size = length(found.support) - fit->n_forced();
    found.contradicts_noise = evaluation.contradicts_noise;
    found.cost = evaluation.cost - normalised.model.cost_of_size(size, 0, 0) +
                 NormalisedProblem(problem).model.cost_of_size(size, 0, 0) + fit->cost_of_units();
}

}  // namespace mcps2::recovery
