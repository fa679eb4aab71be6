// The budget of a search: how many runs and sweeps it makes, and how large its proposals and pools
// are. Every rule of the search that depends on the problem's shape is here.
#pragma once

#include "core/types.hpp"

namespace mcps2::recovery {

// Costs are in multiply-adds.
struct Shape {
    Index rows, cols;
    double pass_cost;    // of Aᵀr
    double column_cost;  // of fetching one column
    double width = 1;    // the mean number of columns in a block
    Index signals = 1;
    bool are_entries = true;
};

// How many runs one proposer makes.
struct Runs {
    std::int64_t most;           // while no support is far likelier than the null model
    std::int64_t patience;       // without progress, before a plausible incumbent is accepted
    std::int64_t firm_patience;  // the same for a firm incumbent
    Index batch;                 // the most between two tests of the stopping rule

    // Batches grow with the runs made, so that an early success wastes few.
    Index next_batch(std::int64_t done) const;
};

// A pure function of the shape and the effort. Every count is a smooth function of them, rounded.
// Sizes and pools count blocks.
class Plan {
   public:
    // A part of a larger problem gets only a `share` of the work that is granted to each call.
    Plan(const Shape& shape, double effort, double share = 1);

    // Runs on working sets come first. The first `path_length` of them are a continuation in λ.
    Runs path;
    Index path_length;

    // Whether VAMP is worth a try, once a run has left much of y unexplained.
    bool affords_vamp;

    // Then ADMM restarts on a dense copy. They fall to none as the problem grows.
    Runs restarts;
    Index admm_steps_for(Index size) const;  // of a run that proposes this many optional atoms
    double slope_spread;                     // of the log of the factors that perturb the slopes
    double widest_box;   // of a restart that has no bound, over the largest correlation
    double box_squeeze;  // the most that a restart takes off its box, as a fraction

    // The most optional atoms that a proposal starts with, but for a few large ones.
    Index usual_size;

    // The size to which forward selection fills a support of this size, so that backward
    // elimination has a choice: one from a working set or an earlier search, one from ADMM, and the
    // best subset of a given size. VAMP's significant entries get fewer more, for those that noise
    // hides.
    static Index padded(Index size);
    static Index padded_admm(Index size);
    static Index padded_subset(Index k);
    static Index padded_vamp(Index size);

    // The most moves that a swap search makes from a support of this size.
    static Index most_moves(Index size);

    // For a support of this size: how many blocks join the pool because they correlate with the
    // residual, and how many because they are coherent with the support.
    Index n_correlated(Index size) const;
    Index n_coherent(Index size) const;

    // The least Σ (aᵢᵀaⱼ)² over the support's unit columns aᵢ at which aⱼ counts as coherent.
    double least_coherence(Index size) const;

    // Whether a pool of this many columns keeps its Gram matrix.
    bool keeps_gram(Index pool) const;

    // The fraction of the RSS that a swap must remove to be worth making.
    double least_gain(Index size) const;

    // The most sweeps of one of the sampler's chains, and the standard error of an inclusion at
    // which they end. A posterior mean needs more of them than inclusions do.
    static constexpr Index chains = 4;
    static Index steps_per_sweep(Index size);
    Index sweeps(Index size, Index pool, bool for_mean) const;
    static double sampling_error(bool for_mean);

    // The multiply-adds of a run's ADMM steps, and of its swap search.
    double admm_cost, swap_cost;

   private:
    Shape shape_;
    double effort_, share_;
    Index admm_steps_;
};

}  // namespace mcps2::recovery
