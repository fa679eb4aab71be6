#include "reconstruct/plan.hpp"

#include <algorithm>

#include "linalg/product.hpp"
#include "reconstruct/folds.hpp"
#include "ridge/sparse_bayes.hpp"
#include "search/problem/normalised_problem.hpp"

namespace mcps2::reconstruction {
namespace {

// A method may cost as many passes as those on products do, and this much work besides if needed.
constexpr double passes_of_products = 300, needed_work = 3e10;
// A search and its sample cost about the Gram matrix of their pool, and this many of its tables.
constexpr double tables_per_search = 30;
// Copies of an operator's columns may fill this many vectors, and 8 MB besides.
constexpr double stored_vectors = 24, stored_entries = 1 << 20;

// The work of fetching that many columns, which is infinite if they may not be stored.
double fetching_work(const Design& design, double columns) {
    const double m = design.rows(), n = design.cols();
    if (design.is_implicit() && m * columns > stored_vectors * (m + n) + stored_entries)
        return infinity;
    return columns * design.fetch_cost();
}

// The more of y is unexplained, the larger the supports that a search tries. Sizes count columns.
double search_work(const Design& design, const Blocks& blocks, double freedom, double noise_share) {
    const recovery::Shape shape = recovery::shape_of(design, blocks);
    const recovery::Plan plan(shape, 1);
    const double size = std::max(std::min<double>(freedom / shape.signals, shape.rows),
                                 noise_share * noise_share * plan.usual_size * shape.width);
    const auto members = static_cast<Index>(size / shape.width);
    const double pool = std::min<double>(
        shape.cols, size + shape.width * (plan.n_correlated(members) + plan.n_coherent(members)));
    return fetching_work(design, pool) +
           pool * (shape.rows * pool + tables_per_search * size * size * shape.signals);
}

}  // namespace

Plan::Plan(const Design& design, const Blocks& blocks, double freedom, double noise_share)
    : entries_(design.rows() * blocks.signals()),
      pass_work_(design.pass_cost() * blocks.signals()),
      supports_work_(search_work(design, blocks, freedom, noise_share)),
      sparse_bayes_work_(fetching_work(design, design.cols()) +
                         ridge::sparse_bayes_work(design.rows(), design.cols(), blocks.signals()) /
                             blocked_speedup) {}

bool Plan::affords(double work, bool is_needed) const {
    return work <= passes_of_products * pass_work_ + (is_needed ? needed_work : optional_work);
}

bool Plan::affords_supports(bool are_needed) const { return affords(supports_work_, are_needed); }

bool Plan::affords_sparse_bayes(bool is_needed) const {
    return affords(sparse_bayes_work_, is_needed);
}

Index Plan::folds_by_columns(bool with_supports) const {
    const double each = sparse_bayes_work_ + (with_supports ? supports_work_ : 0);
    return static_cast<Index>(std::clamp<double>(optional_work / each, 1, Folds::most));
}

// A fold costs as many products as the fit itself. More are spent only until they hold out as many
// entries as there are runs.
Index Plan::folds_by_products() const {
    return std::max<Index>(Folds::most * Folds::most * Folds::runs_per_fold / entries_, 1);
}

}  // namespace mcps2::reconstruction
