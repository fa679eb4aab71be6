#include "search/problem/normalised_problem.hpp"

#include <stdexcept>

namespace mcps2::recovery {
namespace {

Indices forced_blocks(const Vector& squared_norms, const Vector& weights) {
    Indices forced;
    for (Index b = 0; b < weights.size(); ++b)
        if (weights[b] == 0 && squared_norms[b] > 0) forced.push_back(b);
    return forced;
}

// Per block, how many of its columns are not zero.
Vector used_widths(const Design& design, const Blocks& blocks) {
    return blocks.sums((design.squared_norms().array() > 0).cast<double>());
}

model::Hyperparameters hyperparameters(const Design& design, const Options& options,
                                       const Indices& forced, double y_norm) {
    const Index m = options.observations(design), n_forced = length(forced);
    const Vector widths = used_widths(design, options.blocks);
    const double forced_columns = take(widths, forced).sum();
    if (options.k ? n_forced > *options.k : forced_columns > m)
        throw std::invalid_argument(
            "weights is 0 for " +
            std::to_string(std::lround(forced_columns) / options.blocks.parts()) +
            " columns, which are always included, but " +
            (options.k ? "k is smaller" : "A has fewer rows"));
    const Index n = (widths.array() > 0).count(), signals = options.blocks.signals();
    model::Hyperparameters known{
        std::min(options.rows.value_or(m), m) * signals, n_forced, n - n_forced, {}, {}};
    if (options.k) known.k = std::min(*options.k, n);
    if (options.noise_std) known.noise_variance = std::pow(*options.noise_std / y_norm, 2);
    if (n_forced > 0) known.forced_size = signals * forced_columns / n_forced;
    if (n > n_forced)
        known.optional_size = signals * (widths.sum() - forced_columns) / (n - n_forced);
    return known;
}

// Reduced rows get the Plan that the original observations would.
Shape observed_shape(const Design& design, const Options& options) {
    Shape shape = shape_of(design, options.blocks);
    shape.rows = options.observations(design);
    const double ratio = static_cast<double>(shape.rows) / design.rows();
    shape.pass_cost *= ratio;
    shape.column_cost *= ratio;
    return shape;
}

}  // namespace

Support unpinned(const Indices& blocks) {
    Support support;
    support.reserve(blocks.size());
    for (const Index b : blocks) support.push_back({b});
    return support;
}

Indices blocks_of(const Support& support) {
    Indices blocks;
    blocks.reserve(support.size());
    for (const Atom& atom : support) blocks.push_back(atom.block);
    return blocks;
}

bool have_same_blocks(const Support& a, const Support& b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                      [](Atom left, Atom right) { return left.block == right.block; });
}

Shape shape_of(const Design& design, const Blocks& blocks) {
    return {design.rows(),       design.cols(),    design.pass_cost(),  design.fetch_cost(),
            blocks.mean_width(), blocks.signals(), blocks.are_entries()};
}

NormalisedProblem::NormalisedProblem(const Problem& problem)
    : design(problem.design),
      options(problem.options),
      blocks(options.blocks),
      squared_norms(blocks.means(design.squared_norms())),
      y_norm(problem.y.norm()),
      y(problem.y / y_norm),
      Aty(problem.Aty / y_norm),
      forced(forced_blocks(squared_norms, options.weights)),
      known(hyperparameters(design, options, forced, y_norm)),
      model(known),
      plan(observed_shape(design, options), options.effort, options.share_of_work) {
    const Index m = known.rows / blocks.signals();
    const Index forced_columns = std::lround(known.entries_of(known.n_forced) / blocks.signals());
    // A fit leaves two rows spare, because centred data have one fewer than they seem to.
    const Index spare = m - forced_columns > 3 ? 2 : 1;
    most_columns = std::max(forced_columns, m - spare);
    // A group may have a rank of one, so it is its columns that a fit counts.
    const auto most_blocks = [&](Index columns) {
        return known.n_forced +
               std::min(known.n_optional,
                        std::max<Index>(columns - forced_columns, 0) / blocks.parts());
    };
    most_fitted = most_blocks(most_columns);
    usual_size = std::min(most_fitted, known.n_forced + plan.usual_size);
    if (known.k) {
        // The way to the best subset often leads through larger ones.
        most_columns = std::max(most_columns, m);
        usual_size = std::max(usual_size, std::min(Plan::padded_subset(*known.k), most_blocks(m)));
        most_fitted = std::max(most_fitted, usual_size);
    }
}

}  // namespace mcps2::recovery
