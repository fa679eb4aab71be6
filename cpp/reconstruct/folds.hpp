// Block cross-validation (Burman, Chow and Nolan, 1994). Rows go missing in stretches, such as a
// trace or a line of k-space, and a lone row is much easier to predict than those. So the rows are
// cut into runs, and a fold holds out one run in every eight. The fewer rows A lacks to determine
// x, the shorter are the runs.
#pragma once

#include "penalty/blocks.hpp"

namespace mcps2::reconstruction {

class Folds {
   public:
    // Fewer rows held out would tell little, and more would change the problem.
    static constexpr Index most = 8;
    // A fold has this many runs at least, if the rows suffice, which is enough to resample them.
    static constexpr Index runs_per_fold = 32;

    // The first `count` folds of the real rows, or as many as there are. A row goes with its
    // other part, and in every signal. There are two complex or real rows at least.
    Folds(Index rows, double lacking, const Blocks& blocks, Index count, std::uint64_t seed);

    Index count() const { return count_; }

    // The rows of A that a fold keeps.
    Indices kept_rows(Index fold) const;
    // The entries of y that it keeps, and those that it holds out.
    Indices kept_entries(Index fold) const { return entries(kept_rows(fold)); }
    Indices held_entries(Index fold) const;
    Indices held_entries() const { return entries(held_rows()); }  // by any fold
    // The entries of y that any fold holds out, in lots of neighbouring runs: `runs_per_fold` lots
    // for each fold, if there are as many runs.
    std::vector<Indices> held_lots() const;

   private:
    Indices held_rows() const;
    Indices entries(const Indices& rows) const;
    Index fold_of(Index row) const { return fold_of_run_[row / run_length_]; }

    Index rows_, signals_, run_length_, count_;
    Indices fold_of_run_;
};

}  // namespace mcps2::reconstruction
