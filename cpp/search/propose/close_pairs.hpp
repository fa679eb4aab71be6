// Columns that help only together. Of two nearly parallel unit columns, neither correlates with a
// residual that follows their difference, so no single move and no run of MCPS² is drawn to them.
// Random projections keep distances (Johnson and Lindenstrauss, 1984), and so find such pairs in
// one pass over A.
#pragma once

#include "search/problem/normalised_problem.hpp"

namespace mcps2::recovery {

// The support, followed by the blocks of the few pairs whose differences explain a significant part
// of its residual.
Support with_close_pairs(Support support, const Vector& residual, const NormalisedProblem& problem,
                         Context& context);

}  // namespace mcps2::recovery
