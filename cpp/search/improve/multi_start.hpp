// The loop of a multi-start search: batches of runs from each proposer in turn, until the Plan's
// runs are spent or they have brought no progress for a while.
#pragma once

#include "search/fit/pool.hpp"
#include "search/propose/proposer.hpp"

namespace mcps2::recovery {

// What improves the proposals and keeps the best: one incumbent, or one for each size.
class ProposalSink {
   public:
    // The number of runs without progress after which a proposer is stopped.
    virtual std::int64_t patience(const Runs& runs) const = 0;
    // The most atoms that the next proposals need.
    virtual Index most_size() const { return std::numeric_limits<Index>::max(); }
    // True if the batch brought progress. `progress` counts the proposer's runs, with this batch.
    virtual bool consume(std::vector<Proposal> batch, Progress progress) = 0;

   protected:
    ~ProposalSink() = default;
};

// The runs on working sets come first, and then the ADMM restarts, for which the pool is widened to
// all blocks. They fit `target`, which is what the forced blocks leave of y.
void multi_start(Pool& pool, const Residual& target, ProposalSink& sink, Context& context);

}  // namespace mcps2::recovery
