// Block cross-validation (Burman, Chow and Nolan, 1994). Rows go missing in stretches, such as a
// trace or a line of k-space, and a lone row is much easier to predict than those. So the rows are
// cut into runs, and a fold holds out one run in every eight.
#pragma once

#include "penalty/blocks.hpp"

namespace mcps2::reconstruction {

class Folds {
   public:
    // Fewer rows held out would tell little, and more would change the problem.
    static constexpr Index most = 8;
    // Runs are as long as leaves a fold this many, which is enough to resample them.
    static constexpr Index runs_per_fold = 32;

    // The first `count` folds of that many real rows, or as many as there are. A row goes with its
    // other part, and in every signal. There are two complex or real rows at least.
    Folds(Index rows, const Blocks& blocks, Index count, std::uint64_t seed);

    Index count() const { return count_; }

    // The rows of A that a fold keeps.
    Indices kept_rows(Index fold) const;
    // The entries of y that it keeps, and those that it holds out.
    Indices kept_entries(Index fold) const { return entries(kept_rows(fold)); }
    Indices held_entries(Index fold) const;
    // The entries of y in each run that any fold holds out.
    std::vector<Indices> held_runs() const;

   private:
    Indices entries(const Indices& rows) const;
    Index fold_of(Index row) const { return fold_of_run_[row / run_length_]; }

    Index rows_, signals_, run_length_, count_;
    Indices fold_of_run_;
};

}  // namespace mcps2::reconstruction
