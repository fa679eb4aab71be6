// The posterior inclusion probabilities P(j ∈ S | y), and the posterior probability of one support.
#pragma once

#include "search/posterior/neighbour_odds.hpp"
#include "search/posterior/sampler.hpp"

namespace mcps2::recovery {

struct WeightedSupport {
    Indices blocks;
    double probability;
};

// The posterior mass has three parts: the region around the incumbent, the elite supports
// elsewhere, and the supports that fit y by chance. A sample measures the region, or else the odds
// of the incumbent's neighbours do.
class PosteriorSummary {
   public:
    // The first of the elite is the incumbent. `null_odds` are those of the null model against it.
    PosteriorSummary(const NormalisedProblem& problem, const std::vector<Candidate>& elite,
                     const NeighbourOdds& neighbours, const Sample& sample, double null_odds);

    // The posterior inclusion probability of each block.
    const Vector& inclusion() const { return inclusion_; }

    // The supports that are known, of which the incumbent's larger neighbours count as itself. The
    // rest of the probability is on supports that favour no block.
    const std::vector<WeightedSupport>& supports() const { return supports_; }

    // Those of them that no chain has visited and that are likely enough to count in the moments,
    // each with its weight in visits.
    const std::vector<std::pair<Support, double>>& unvisited() const { return unvisited_; }

    // The probability that exactly these blocks are non-zero. Without a sample, they must be the
    // incumbent's. Supports that differ only within the classes of `copies` share their visits.
    double confidence(const Indices& support, const std::vector<Indices>& copies) const;

   private:
    const Sample& sample_;
    Vector inclusion_;
    std::vector<WeightedSupport> supports_;
    std::vector<std::pair<Support, double>> unvisited_;
    double incumbent_share_;  // of the region
    double scale_;            // from a share of the region to a probability
};

}  // namespace mcps2::recovery
