// Prewhitening: the generalised least squares min ‖L(y − Ax)‖ is the ordinary one of LA and Ly.
#pragma once

#include "linalg/row_filter.hpp"
#include "search/problem/problem.hpp"

namespace mcps2::recovery {

// The problem with the filter L applied to its rows. No copy of A is made. The result keeps a
// design alive that the given problem owns.
Problem whiten_rows(const Problem& problem, const RowFilter& filter, Context& context);

// The same for a search on one signal, which needs only inner products. Tall data are reduced to a
// square matrix, if that costs less than the search's passes over the rows.
Problem whiten_for_search(const Problem& problem, const RowFilter& filter, Context& context);

}  // namespace mcps2::recovery
