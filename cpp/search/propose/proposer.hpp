// The starts of the multi-start search: supports from runs of MCPS² under varied penalties, or from
// VAMP.
#pragma once

#include "search/problem/normalised_problem.hpp"

namespace mcps2::recovery {

// A start for the swap search.
struct Proposal {
    Support ranked;  // the likeliest first
    Index size;      // how many atoms to fit, with the forced ones; more or fewer than are ranked
    bool boxed;      // whether the run used the caller's bound
};

// A proposer neither evaluates nor improves a support.
class Proposer {
   public:
    virtual ~Proposer() = default;

    // Makes the next runs. Their proposals have at most `most_size` atoms, and do not depend on the
    // threads.
    virtual std::vector<Proposal> next(Index count, Index most_size, Context& context) = 0;
};

// In both, `target` is what the forced columns leave of y.

// Runs the local solver on working sets, by continuation in λ and then under perturbed penalties.
// `correlations` are those of the target with the blocks, at unit norm.
std::unique_ptr<Proposer> working_set_proposer(const NormalisedProblem& problem,
                                               const Vector& target, const Vector& correlations);

// Makes short randomised ADMM runs on all columns, with one cached factorisation of a dense copy.
std::unique_ptr<Proposer> admm_proposer(const NormalisedProblem& problem, const Vector& target,
                                        Context& context);

// VAMP copes with more non-zeros where the columns are many and incoherent. It has one proposal to
// make, which is decisive if it has converged on a sparse signal.
struct VampProposal {
    Proposal proposal;
    bool is_decisive;
};
VampProposal propose_by_vamp(const NormalisedProblem& problem, Context& context);

// The caller's bound shapes a run's penalty if it is below this many times the largest correlation.
// A looser one would leave the penalty nearly convex.
constexpr double useful_bound = 2;

// The indices of the non-zeros, largest magnitude first.
inline Indices by_magnitude(const Vector& x) {
    Indices ranked = nonzero_indices(x);
    std::sort(ranked.begin(), ranked.end(), [&](Index a, Index b) {
        return std::abs(x[a]) != std::abs(x[b]) ? std::abs(x[a]) > std::abs(x[b]) : a < b;
    });
    return ranked;
}

// The non-zero blocks of x, first those that add most to Ax.
inline Indices by_effect(const Design& design, const Blocks& blocks, const Vector& x) {
    const Vector norms = for_each_signal(design.squared_norms().cwiseSqrt(), blocks.signals());
    return by_magnitude(blocks.norms(x.cwiseProduct(norms)));
}

// If over a third of a run's non-zeros lie on the caller's bound, the signal may take no other
// values. Then this pins them, and leaves room to fit the others.
inline void pin_if_many_are_on_bound(Proposal& proposal, const Vector& x, const Vector& bound,
                                     const NormalisedProblem& problem) {
    if (!problem.blocks.are_entries()) return;
    constexpr double nearly_on_bound = 0.9;  // a short run has not converged
    const auto is_on_bound = [&](const Atom& atom) {
        return problem.options.weights[atom.block] > 0 &&
               std::abs(x[atom.block]) >= nearly_on_bound * bound[atom.block];
    };
    Support& ranked = proposal.ranked;
    const Index count = std::count_if(ranked.begin(), ranked.end(), is_on_bound);
    if (problem.known.k || !proposal.boxed || 3 * count <= length(ranked)) return;
    for (Atom& atom : ranked)
        if (is_on_bound(atom)) atom.side = x[atom.block] > 0 ? 1 : -1;
    proposal.size = std::min(proposal.size, length(ranked) - count + problem.known.n_forced + 2);
}

}  // namespace mcps2::recovery
