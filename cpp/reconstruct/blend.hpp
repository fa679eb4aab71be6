// The answer from several candidates: their stacked regression, and its error bars.
#pragma once

#include "reconstruct/methods.hpp"

namespace mcps2::reconstruction {

// Every candidate has its errors on these folds. The last is favoured if it is sparse.
Estimate blend(std::vector<Candidate> candidates, const Folds& folds, Methods& methods);

// Without held-out rows: the candidate that leaves least of y, or 0 if all leave more than y.
Estimate best_fitting(const std::vector<Candidate>& candidates, const Methods& methods);

}  // namespace mcps2::reconstruction
