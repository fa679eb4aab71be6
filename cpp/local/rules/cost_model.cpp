#include "local/rules/cost_model.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/linalg.hpp"

namespace mcps2 {
namespace {

// Working sets need a few passes over A, and a set-up that is worth about this many multiply-adds.
constexpr double working_set_overhead = 6e5;
// A round on a working set has a fixed cost, which fewer entrants than this would not repay.
constexpr Index fewest_entrants = 16;

// The cached AᵀA may cost this many passes, or about fifty solves. That keeps it under 128 MiB.
constexpr double most_passes_for_gram = 512;
// It is symmetric and computed in tiles, so a multiply-add costs this fraction of one in a pass.
constexpr double gram_term_cost = 0.125;
// Writing one of its entries to fresh memory costs this many multiply-adds of a pass.
constexpr double gram_entry_cost = 8;

// A fast transform takes about as long as this many tiled multiply-adds per row and column.
constexpr double transform_cost_per_entry = 200;
// The columns of an operator may fill a gibibyte.
constexpr double most_stored_entries = 1 << 27;

// The spare columns of a path may cost this share of a KKT check.
constexpr double spare_column_share = 0.1;
// Gathering an entry of a row-major matrix misses the cache, which takes as long as this many tiled
// multiply-adds.
constexpr double gather_cost = 64;

// Beside its factor, a point of a path costs about this many gradients on the working set. A KKT
// check, with the change of the working set that follows, costs about this many passes.
constexpr double gradients_per_point = 16, passes_per_check = 2;

// BlockNewton takes about this many steps.
constexpr double usual_newton_steps = 3;
// These are the fixed costs of a Newton step, and of one column in a sweep over blocks.
constexpr double newton_step_overhead = 1e4, block_column_overhead = 100;

}  // namespace

// A column of AᵀA costs a pass. Up to min(m, n) columns enter and stay, and about ½√n, the entrants
// of one round of GramDescent, enter and leave again.
bool is_small_problem(const Design& design, const Blocks& blocks) {
    const double m = design.rows(), n = design.cols();
    return blocks.are_entries() &&
           m * n * (std::min(m, n) + std::sqrt(n) / 2) <= working_set_overhead;
}

// Only a design with a matrix product of its own computes AᵀA at that cost.
bool gram_cache_pays(const Design& design, const Blocks& blocks) {
    const Index n = design.cols();
    const double cost = (gram_term_cost * design.rows() + gram_entry_cost) * n * n;
    return blocks.are_entries() && design.residuals_per_pass() > 1 &&
           cost <= most_passes_for_gram * design.pass_cost();
}

bool prefers_iterations(Index order, Index size, double column_cost) {
    return factorisation_cost(order, 0) > usual_iterations * 2 * size * column_cost;
}

// One product yields both real columns of a complex one.
double products_for_columns(const Design& design, const Blocks& blocks, double fetched,
                            double total) {
    const double m = design.rows(), n = design.cols();
    if (m * total > most_stored_entries) return infinity;
    const double arithmetic = fetched * total * m + total * total * total / 6;
    return (fetched / blocks.parts() + arithmetic / (transform_cost_per_entry * (m + n))) /
           blocks.signals();
}

bool prefers_matrix_free(const Design& design, const Blocks& blocks, Index fetched, Index total) {
    return design.is_implicit() &&
           products_for_columns(design, blocks, fetched, total) > matrix_free_products;
}

Index least_entrants(const Design& design) {
    return std::max(design.columns_per_pass(), fewest_entrants);
}

Index spare_path_columns(const Design& design, Index size, double column_cost) {
    const double check = design.residuals_per_pass() * design.pass_cost();
    const double products = column_cost * (size + 1);
    return static_cast<Index>(spare_column_share * check /
                              (products + gather_cost * design.fetch_cost()));
}

// With c points to a check, each bears 1/c of it, and a failure wastes about c/2 solves. The sum
// check/c + failure_rate·solve·c/2 is least at the root below.
Index points_per_check(const Design& design, double order, double size, double failure_rate) {
    const double solve = factorisation_cost(order, 0) + gradients_per_point * order * size;
    const double check = passes_per_check * design.pass_cost();
    const double best = std::ceil(std::sqrt(2 * check / (failure_rate * solve + 1)));
    return static_cast<Index>(std::clamp<double>(best, 1, design.residuals_per_pass()));
}

double factorisation_cost(double order, double column_cost) {
    return order * order * (column_cost / 2 + order / 6) / blocked_speedup;
}

double factor_update_cost(double order, double changes, double column_cost) {
    return changes * order * (column_cost + order);
}

double block_sweep_cost(double order, double signals) {
    return order * (order * signals + block_column_overhead);
}

// RadialModel factorises and inverts matrices of that order, and solves with them for each signal.
double block_newton_step_cost(double order, double signals) {
    return newton_step_overhead + order * order * (order + 4 * signals) / blocked_speedup;
}

double block_newton_cost(double order, double signals, double column_cost) {
    return order * order * column_cost / 2 / blocked_speedup +
           usual_newton_steps * block_newton_step_cost(order, signals);
}

}  // namespace mcps2
