// Local search over supports: forward selection, swap search (Miller's sequential replacement,
// Subset Selection in Regression, 2002) and backward elimination on the RSS, and then single moves
// on the negative log posterior.
#pragma once

#include "search/improve/neighbourhood.hpp"
#include "search/propose/proposer.hpp"

namespace mcps2::recovery {

// The pool must hold the columns that it is given, and stay as it is.
class SwapSearch {
   public:
    SwapSearch(const Pool& pool, Context& context)
        : problem_(pool.problem()),
          owned_(SubsetFit::of(pool, context)),
          fit_(*owned_),
          neighbourhood_(fit_),
          context_(context) {}

    // Fills the proposal up to its size by forward selection, and swaps while that lowers the RSS.
    SubsetFit& fit_size(const Proposal& proposal);
    SubsetFit& fit() { return fit_; }

    // By how much each atom of the pool would lower the RSS of the fit without this slot, as far as
    // its sign and its box allow.
    const Vector& gains(Index slot) {
        best_entering(slot, true);
        return gain_;
    }

    // Calls fit_size, eliminates backward to the size of least cost, and polishes the result unless
    // it is the `best` so far, or costs more than that by the `margin`.
    Candidate improve(const Proposal& proposal, const Candidate& best, double margin);

    // Adds, drops and swaps single atoms while that lowers the cost.
    Candidate polish(const Candidate& start);

   private:
    struct Swap {
        Index slot = SubsetFit::none, block = SubsetFit::none;
        double rss = infinity;
    };
    Swap best_entering(Index slot, bool boxed);
    void select_forward(Index size, bool boxed);
    void swap_while_better(bool boxed);
    Candidate eliminate_backward();
    void pin_together();
    bool improve_slot(Index slot, double& cost);

    const NormalisedProblem& problem_;
    std::unique_ptr<SubsetFit> owned_;
    SubsetFit& fit_;
    Neighbourhood neighbourhood_;
    Context& context_;
    Vector gain_;
};

}  // namespace mcps2::recovery
