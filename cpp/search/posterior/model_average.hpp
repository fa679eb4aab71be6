// Bayesian model averaging: E[xⱼ | y] = P(j ∈ S | y)·E[xⱼ | y, j ∈ S], and the same for the
// variance.
#pragma once

#include <map>

#include "search/fit/subset_fit.hpp"

namespace mcps2::recovery {

// The posterior of each entry as a spike at zero and a slab. A mixture of the signals acts on the
// slab alone, since they share their support.
struct EntryPosterior {
    Vector probability;     // per block, that it is non-zero
    Vector mean, variance;  // per entry, given that its block is non-zero

    model::Marginals marginals(const Blocks& blocks) const;
};

// Gives exact copies of a column, which the pool holds, one posterior: the average of theirs. It
// leaves blocks alone, and columns that are copies only beside the forced ones.
void share_among_copies(EntryPosterior& entries, const Indices& copies, const Pool& pool);

// An entry that no support has held is the less known, the nearer its column lies to the span of
// the fit. This divides its variance by that squared distance plus the ridge, for the fit's pool.
void widen_unseen_entries(EntryPosterior& entries, SubsetFit& fit, double ridge);

// The posterior given one support, for a y of unit norm and the caller's columns.
struct ConditionalMoments {
    // The variance of the noise is that of the fit's Evaluation.
    ConditionalMoments(SubsetFit& fit, double variance);

    struct Entry {
        Index index;
        model::Moments moments;
        double fitted;  // its ridge estimate
    };
    std::vector<Entry> entries;
    std::vector<model::Moments> intercepts;  // per signal, if the columns have been centred
    double noise_variance;
};

// It accumulates the conditional moments over weighted supports, for a y of unit norm and the
// caller's columns.
class ModelAverage {
   public:
    void add(const ConditionalMoments& given, double weight);
    void merge(const ModelAverage& other);

    double weight() const { return noise_.weight(); }
    double noise_variance() const { return noise_.moments().mean; }

    // The average of the supports' ridge fits, like x. Unlike the posterior mean, which applies the
    // slab to each entry by itself, it keeps the cancellations between coherent columns.
    Vector mean_fit(const NormalisedProblem& problem) const;

    // The posterior in the caller's units, given the probability that each block is non-zero. If
    // the columns have been centred, the constant gets the variance of the caller's intercept.
    EntryPosterior posterior(const NormalisedProblem& problem, const Vector& inclusion) const;

   private:
    struct EntrySums {
        model::MixtureMoments included;  // given that its block is in the support
        double fitted = 0;               // the weighted sum of its ridge estimates
    };
    std::map<Index, EntrySums> entries_;
    std::vector<model::MixtureMoments> intercepts_;  // per signal
    model::MixtureMoments noise_;
};

}  // namespace mcps2::recovery
