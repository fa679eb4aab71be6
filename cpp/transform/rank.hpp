// Dependent rows. If A and y have both been projected, y = P(Gx + e), their m rows are only
// r = rank(A) measurements. Counted as m, they seem to prove that there is no noise, and any r
// columns then fit y with certainty.
#pragma once

#include "search/problem/problem.hpp"

namespace mcps2::recovery {

// The highest rank that can be found for this many passes over A, or that many multiply-adds if
// those are more. It is 0 if that is only a small share of the full rank.
Index affordable_rank(const Design& design, double passes, double least_work);

// An orthonormal basis of the range of A, if the rows are dependent and every signal lies in that
// range. It is empty if the dependence is that of a few columns, as among copies or the levels of a
// factor, and if the rank is above `most_rank`. For a complex A, each
// vector is followed by i times it.
std::optional<Matrix> range_of_dependent_rows(const Problem& problem, Index most_rank,
                                              Context& context);

// The symptom of dependent rows that remains where their rank cannot be told: these blocks fit y
// almost exactly, but would fit the image of any x as well.
bool fits_any_image(const Problem& problem, const Indices& support, Context& context);

// The problem QᵀA, Qᵀy for that basis Q, with a dense design of its own.
Problem in_basis(const Problem& problem, const Matrix& Q, Context& context);

}  // namespace mcps2::recovery
