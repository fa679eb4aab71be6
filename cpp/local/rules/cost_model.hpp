// The cost model of the local solver: which method takes which problem, and what a step costs.
//
//     problem                                         method
//     is_small_problem                                GramDescent on all the columns
//     many signals, and gram_cache_pays               GramDescent on the cached AᵀA
//     an operator, once it prefers_matrix_free        FISTA with conjugate gradients
//     any other, or one that those give up            CoordinateDescent on working sets
//
// Unless stated, a cost counts the multiply-adds of a coordinate sweep that take the same time.
#pragma once

#include "design/design.hpp"
#include "penalty/blocks.hpp"

namespace mcps2 {

// Whether computing columns of AᵀA on demand is cheaper than setting up working sets.
bool is_small_problem(const Design& design, const Blocks& blocks);

// Whether the whole of AᵀA is worth computing once, for many signals.
bool gram_cache_pays(const Design& design, const Blocks& blocks);

// The sweeps, or steps of conjugate gradients, that a well-conditioned face takes.
constexpr std::int64_t usual_iterations = 64;

// Whether those cost less than a factor of `order` columns from their Gram matrix, in a working set
// of `size`.
bool prefers_iterations(Index order, Index size, double column_cost);

// The products with A that the matrix-free solver takes on a well-conditioned support.
constexpr double matrix_free_products = 2 * usual_iterations;

// The cost of fetching `fetched` columns of an operator and factorising a working set of `total`,
// in products with all the signals. It is infinite if the columns would take too much memory.
double products_for_columns(const Design& design, const Blocks& blocks, double fetched,
                            double total);

// Whether those columns cost more than a matrix-free solve. They never do if A lies in memory.
bool prefers_matrix_free(const Design& design, const Blocks& blocks, Index fetched, Index total);

// The number of columns that may enter a working set between two passes over A, even if the support
// is smaller than that.
Index least_entrants(const Design& design);

// The number of columns that a path may add on speculation to a working set of that size.
// `column_cost` is the cost of a product of two columns, here and below.
Index spare_path_columns(const Design& design, Index size, double column_cost);

// How many points of a path should share a KKT check, if each has `order` non-zeros in a working
// set of `size`, and fails the check with that probability.
Index points_per_check(const Design& design, double order, double size, double failure_rate);

// The cost of forming and factorising the Gram matrix of `order` columns.
double factorisation_cost(double order, double column_cost);

// The cost of adding or removing `changes` columns of that Cholesky factor.
double factor_update_cost(double order, double changes, double column_cost);

// For blocks with `order` columns in all: the cost of a sweep on their Gram matrix, of a Newton
// step, and of a whole BlockNewton solve with its Gram matrix.
double block_sweep_cost(double order, double signals);
double block_newton_step_cost(double order, double signals);
double block_newton_cost(double order, double signals, double column_cost);

}  // namespace mcps2
