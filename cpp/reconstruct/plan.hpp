// Which methods a reconstruction can afford. No other part of it has a rule about sizes.
#pragma once

#include "design/design.hpp"
#include "penalty/blocks.hpp"

namespace mcps2::reconstruction {

// A method may cost more if it is needed, than if it could only add a little to VAMP's answer.
class Plan {
   public:
    // VAMP has fitted this many parameters, and put this share of y down to noise.
    Plan(const Design& design, const Blocks& blocks, double freedom, double noise_share);

    bool affords_supports(bool are_needed) const;
    bool affords_sparse_bayes(bool is_needed) const;

    // How many folds to run sparse Bayesian learning on, and the methods that need only products.
    Index folds_by_columns(bool with_supports) const;
    Index folds_by_products() const;

    // Work is counted in the multiply-adds of a pass, of which a core does some three billion a
    // second. This much may go to what is unlikely to change the answer.
    static constexpr double optional_work = 3e8;
    // Searches on the folds only have to predict, and share this effort.
    static constexpr double trial_effort = 0.25;

   private:
    bool affords(double work, bool is_needed) const;

    Index entries_;  // of y
    double pass_work_, supports_work_, sparse_bayes_work_;
};

}  // namespace mcps2::reconstruction
