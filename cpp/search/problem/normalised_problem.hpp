// A Problem in the units of the support search, with its model and its Plan, and the types that the
// parts of the search share.
#pragma once

#include "model/spike_and_slab.hpp"
#include "penalty/penalty.hpp"
#include "search/problem/plan.hpp"
#include "search/problem/problem.hpp"

namespace mcps2::recovery {

// One element of a support: a column of A, or a block of columns if the problem has Blocks. A
// pinned atom is fixed at a bound of its box instead of being fitted. Its side is 1 at the upper
// bound and −1 at the lower; that of a fitted atom is 0.
struct Atom {
    Index block;
    int side = 0;

    bool operator<(const Atom& other) const { return block < other.block; }
};
using Support = std::vector<Atom>;

Support unpinned(const Indices& blocks);
Indices blocks_of(const Support& support);
bool have_same_blocks(const Support& a, const Support& b);

// A support with its cost, the negative log posterior.
struct Candidate {
    Support support;  // in ascending blocks
    double cost = infinity;
    double ridge = 0;  // σ²/τ², as SpikeAndSlab estimates it
};

Shape shape_of(const Design& design, const Blocks& blocks);

// The search works with y and every column scaled to unit norm, so units cannot affect it.
struct NormalisedProblem {
    // The problem outlives this, and its y is not zero. Throws std::invalid_argument if the columns
    // of weight 0 are more than the support can hold.
    explicit NormalisedProblem(const Problem& problem);

    // The size to which forward selection fills a proposal of this many fitted atoms.
    Index padded(Index size) const {
        return std::min(std::max(Plan::padded(size), known.k.value_or(0)), most_fitted);
    }

    Index n_blocks() const { return squared_norms.size(); }

    // A penalty that only forbids what `positive` does.
    Penalty signs() const {
        const Vector unbounded = Vector::Constant(n_blocks(), infinity);
        return Penalty::lasso(0, unbounded, options.weights, options.positive, blocks);
    }

    const Design& design;
    const Options& options;
    const Blocks& blocks;
    Vector squared_norms;  // per block, the mean of its columns'
    double y_norm;
    Vector y;        // unit norm
    Vector Aty;      // for that y, or empty if it would take a pass
    Indices forced;  // the non-zero blocks of weight 0
    model::Hyperparameters known;
    model::SpikeAndSlab model;
    Plan plan;
    Index most_fitted;   // the most atoms that a fit may have, not counting pinned ones
    Index most_columns;  // the most independent columns of those atoms
    Index usual_size;    // the most atoms that a proposal starts with, forced ones included
};

}  // namespace mcps2::recovery
