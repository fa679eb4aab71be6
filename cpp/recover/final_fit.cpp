#include "recover/final_fit.hpp"

#include "model/significance.hpp"
#include "search/fit/bounded_least_squares.hpp"
#include "transform/row_weighting.hpp"
#include "transform/whitening.hpp"
#include "windows/band.hpp"

namespace mcps2::recovery {
namespace {

Solution fit_in_box(const Problem& problem, const Selection& selection, Context& context) {
    const Options& options = problem.options;
    const Blocks& blocks = options.blocks;
    const Indices support = blocks_of(selection.support), entries = blocks.entries(support);
    // An operator's own working set would keep all the zeros.
    Band band(selection.is_banded ? problem.design.cols() : 0);
    if (selection.is_banded) band.fetch(problem.design, support, context);
    const auto banded = banded_design(problem.design.rows(), band.columns());
    const auto columns = (selection.is_banded ? *banded : problem.design).working_set();
    columns->update({}, blocks.columns(support), context);
    // From zero, dependent columns of a block share their part evenly.
    Vector start = take(selection.x, entries);
    if (!blocks.are_entries()) start.setZero();
    Solution solution = bounded_least_squares(*columns, problem.y, take(options.d, support),
                                              take(options.positive, support),
                                              blocks.subset(support), std::move(start), context);
    Vector x = Vector::Zero(selection.x.size());
    put(solution.x, entries, x);
    solution.x = std::move(x);
    return solution;
}

// A likelihood-ratio test of the fit in the box against the free one. The size of the free one
// would not do for blocks, whose norm can shrink at no cost if their columns are dependent.
bool box_is_rejected(const Problem& problem, const Selection& selection, double boxed_rss,
                     Index n_fitted, Context& context) {
    const double rss = residual_of(problem.design, problem.y, selection.x, context).squaredNorm();
    const double rounding = std::pow(block_fit_tolerance * problem.y.norm(), 2);
    const double freedom =
        std::max<Index>(problem.observations() - n_fitted, 1) * problem.options.blocks.signals();
    return model::is_significant(
        model::log_likelihood_ratio(freedom, (boxed_rss + rounding) / (rss + rounding)),
        length(selection.support) + 1);
}

}  // namespace

Recovery final_fit(const Problem& problem, Selection selection, Context& context) {
    const Options& options = problem.options;
    const Problem white = whiten_rows(problem, selection.noise.filter, context);
    Solution fit = fit_in_box(white, selection, context);
    const double rss = 2 * fit.objective;

    // A block on its bound does not count as fitted.
    const Vector norms = options.blocks.norms(fit.x);
    Index n_fitted = 0;
    bool touches_box = false;
    for (const Atom& atom : selection.support) {
        const Index b = atom.block;
        if (norms[b] > 0 && norms[b] < options.d[b]) n_fitted += options.blocks.width(b);
        touches_box |= norms[b] >= (1 - block_fit_tolerance) * options.d[b];
    }
    if (!options.blocks.are_entries())
        selection.contradicts_box =
            touches_box && box_is_rejected(white, selection, rss, n_fitted, context);

    const double noise_std =
        options.noise_std && !selection.contradicts_noise
            ? *options.noise_std
            : std::sqrt(noise_variance(problem, selection, rss, n_fitted, context));
    Recovery found{std::move(fit), std::move(selection), noise_std, n_fitted};
    if (!found.selection.noise.filter.is_identity())
        found.objective = 0.5 * residual_of(problem, found, context).squaredNorm();
    return found;
}

// An operator's product may have single precision, unless it has been found banded.
Vector residual_of(const Problem& problem, const Recovery& found, Context& context) {
    if (!found.selection.is_banded) return residual_of(problem.design, problem.y, found.x, context);
    return problem.y - sparse_product(problem.design, found.x, context);
}

}  // namespace mcps2::recovery
