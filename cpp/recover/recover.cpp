#include "recover/recover.hpp"

#include "recover/final_fit.hpp"
#include "recover/intercept.hpp"
#include "transform/feasible_gls.hpp"
#include "transform/rank.hpp"
#include "transform/row_weighting.hpp"
#include "transform/signals.hpp"

namespace mcps2::recovery {
namespace {

// The share of the effort that goes into the search without k.
constexpr double effort_without_k = 0.25;
// The rank may cost this many passes over A, and that many multiply-adds in any case.
constexpr double passes_for_rank = 500, least_work_for_rank = 1e9;

// The best subset of k blocks favours wide ones, and those that use up the rows, however little
// they mean. So each of its blocks is only as probable as a search without k finds it.
Selection with_honest_probabilities(const Problem& problem, const Select& select) {
    Selection found = select(problem);
    const Blocks& blocks = problem.options.blocks;
    const Indices support = blocks_of(found.support);
    if (!problem.options.k || blocks.are_entries() ||
        (blocks.have_one_width() && length(blocks.columns(support)) < problem.observations()))
        return found;
    Problem any_size = problem;
    any_size.options.k.reset();
    any_size.options.effort *= effort_without_k;
    const Vector inclusion = select(any_size).inclusion;
    found.inclusion = found.inclusion.cwiseMax(inclusion);
    for (const Index b : support) {
        found.inclusion[b] = found.entries.probability[b] = inclusion[b];
        found.confidence = std::min(found.confidence, inclusion[b]);
    }
    return found;
}

// The rank can cost more than the search, so only a symptom calls for it. One as low as the size of
// the support never costs much.
std::optional<Index> rank_of_rows(const Problem& problem, Index n_fitted, Context& context) {
    const Index affordable = affordable_rank(problem.design, passes_for_rank, least_work_for_rank);
    const auto range = range_of_dependent_rows(problem, std::max(affordable, n_fitted), context);
    return range ? std::optional(range->cols()) : std::nullopt;
}

// The inclusions of a set add up to its probability or more, and a transform may have lowered them.
void drop_incredible_sets(Selection& selection) {
    std::vector<Indices>& sets = selection.credible_sets;
    const auto is_incredible = [&](const Indices& set) {
        double sum = 0;
        for (const Index b : set) sum += selection.inclusion[b];
        return sum < credible_level * (1 - length(set) * epsilon);
    };
    sets.erase(std::remove_if(sets.begin(), sets.end(), is_incredible), sets.end());
}

Recovery zero_signal(const Problem& problem) {
    Recovery zero;
    zero.x = Vector::Zero(problem.design.cols() * problem.options.blocks.signals());
    zero.objective = 0;
    zero.status = Status::converged;
    zero.selection.x = zero.x;
    zero.selection.inclusion.setZero(problem.options.d.size());
    zero.selection.entries = {zero.selection.inclusion, zero.x, zero.x};
    zero.selection.noise = model::Noise::white(problem.design.rows());
    return zero;
}

}  // namespace

// Each transform makes a plainer problem, hands it to the next, and maps the answer back. On an
// ordinary problem none does anything, and there is one search.
Recovery recover(const Problem& problem, model::NoiseKind noise, Context& context) {
    if (problem.y.norm() == 0) return zero_signal(problem);

    // Transform and search.
    const Select select = [&](const Problem& given) {
        return with_independent_signals(given, context, [&](const Problem& independent) {
            return with_row_weights(independent, context, [&](const Problem& weighted) {
                return search_with_noise(weighted, noise, context);
            });
        });
    };
    // Fit the support inside the box.
    const Solve solve = [&](const Problem& given) {
        return final_fit(given, with_honest_probabilities(given, select), context);
    };
    // Do both in centred coordinates if there are offsets, and map the intercept back.
    const auto centred = centre(problem, context, noise == model::NoiseKind::outliers);
    Recovery found = centred ? with_intercept(problem, *centred, solve, context) : solve(problem);
    drop_incredible_sets(found.selection);

    // Start again if the rows turn out to be fewer measurements than they seemed.
    if (found.selection.may_lack_rank && !problem.options.rank && !context.must_stop()) {
        Problem counted = problem;
        counted.options.rank =
            rank_of_rows(centred ? centred->problem : problem, found.n_fitted, context);
        if (counted.options.rank) return recover(counted, noise, context);
    }

    // Check. Given k, the residual may well hold signal.
    Vector residual = residual_of(problem, found, context);
    const bool loses_offset =
        found.findings.loses_offset ||
        (!centred && !problem.options.k && offset_hides_signal(problem, residual, context));
    const bool is_vacuous = found.selection.may_lack_rank && !context.expired() &&
                            fits_any_image(centred ? centred->problem : problem,
                                           blocks_of(found.selection.support), context);
    found.findings =
        check::final_check(problem, std::move(residual),
                           {found.selection.noise, noise, found.noise_std, found.n_fitted});
    found.findings.loses_offset = loses_offset;
    found.findings.fits_anything = is_vacuous;
    if (is_vacuous || found.findings.shrinkage < 1) {
        found.selection.confidence = 0;
        found.selection.credible_sets.clear();
    }
    if (found.findings.shrinkage < 1) {
        found.x *= found.findings.shrinkage;
        found.objective = 0.5 * residual_of(problem, found, context).squaredNorm();
        found.selection.entries.mean *= found.findings.shrinkage;
    }
    if (context.runs.has_refused()) found.status = Status::max_iter;
    if (context.expired()) found.status = Status::time_limit;
    found.n_iter = context.runs.used();
    return found;
}

}  // namespace mcps2::recovery
