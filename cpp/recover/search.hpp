// Collects candidates from proposers until the winner is clear or the effort is spent.
#pragma once

#include "recover/proposer.hpp"

namespace mcps2::recovery {

// How a support stands. Odds are those of its rivals against it.
struct Standing {
    double cost = infinity, chance_odds = infinity;
    Criterion::Neighbours neighbours;
    bool is_exact = false, contradicts_box = false;
    // Whether a far better support could lie several changes away although none lies next door:
    // because other columns nearly repeat the members, or because k leaves signal unexplained.
    bool may_mislead = false;
    Vector x;  // least squares on the support, for the unit y
};

class Search {
   public:
    Search(const Task& task, const Criterion& criterion, std::int64_t max_runs)
        : task_(task), criterion_(criterion), max_runs_(max_runs) {}

    // Makes at most that many runs, and fewer if the proposer's effort says so.
    void consult(Proposer& proposer, std::int64_t most_runs, Context& context);

    // Whether the winner is beyond chance and towers over the noise. If it has missed anything,
    // that is tiny beside it.
    bool is_clear() const;

    const Indices& winner() const { return leaders_.front().support; }
    const Standing& standing() const { return standing_; }
    double confidence() const;
    std::int64_t runs() const { return runs_; }
    bool was_cut_short() const { return was_cut_short_; }  // by max_runs

   private:
    bool is_settled_without_runs() const;
    bool is_beyond_chance() const;
    bool enter(Candidate candidate);
    void assess(const Indices& support, Proposer& proposer, Context& context);

    const Task& task_;
    const Criterion& criterion_;
    std::vector<Candidate> leaders_;  // the best distinct candidates, in order of cost
    Standing standing_;               // of the first
    std::int64_t max_runs_, runs_ = 0;
    bool was_cut_short_ = false;
};

}  // namespace mcps2::recovery
