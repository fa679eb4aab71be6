// Credible sets (Wang, Sarkar, Carbonetto and Stephens, 2020): disjoint sets C of similar blocks
// with P(S ∩ C ≠ ∅ | y) ≥ 0.95. That probability is summed over joint draws of the support S. The
// inclusion probabilities alone would overstate it where the members tend to enter together.
#pragma once

#include "search/posterior/posterior_summary.hpp"

namespace mcps2::recovery {

constexpr double credible_level = 0.95;

struct Probabilities {
    Vector inclusion;                    // per block
    std::vector<Indices> credible_sets;  // each ascending, in the order of their first blocks
    std::vector<Indices> copies = {};    // the classes of exact copies
};

// Exact copies share their inclusion equally, and are in one set or in none. The pool gains the
// blocks of the summary's supports.
Probabilities with_credible_sets(const PosteriorSummary& summary, Pool& pool, Context& context);

}  // namespace mcps2::recovery
