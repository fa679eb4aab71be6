// The incumbents of best-subset selection: the best fit that a search has met at each size.
#pragma once

#include <set>

#include "design/columns.hpp"
#include "search/problem/normalised_problem.hpp"

namespace mcps2::recovery {

// Least squares inside the box, on the forced columns and some optional ones.
struct Record {
    Support optional;  // the non-zero ones, ascending; those on their bounds have a side
    Indices columns;   // with the forced ones, in the order of x
    Vector x;          // for a y of unit norm, and columns in the caller's units
    double rss = infinity;
    double error = 0;  // a bound on the rounding error of the residual's norm
    bool is_exact = false, touches_box = false;
};

// A size counts optional columns, and its record has at most that many. The problem has a k.
class Records {
   public:
    Records(const NormalisedProblem& problem, Context& context);

    Index largest_size() const { return length(records_) - 1; }
    const Record& operator[](Index size) const { return records_[size]; }

    // The score orders the subsets of one size: it is the log of the RSS, plus what the weights
    // cost.
    double score(Index size, double rss, double extra_weight) const;
    double extra_weight(const Support& optional) const;
    // Whether a subset of this size and score would be a record.
    bool would_win(Index size, double score) const;

    // Fits these ascending optional columns, unless it has before, or a lower bound on their RSS
    // rules them out. True if it fitted them.
    bool offer(const Support& optional, double least_rss);

    // Whether the size has had a new record since this was last asked.
    bool take_is_new(Index size);

   private:
    Record fit(const Support& optional);
    void hold(Indices wanted);
    void enter(const Record& record);

    const NormalisedProblem& problem_;
    Context& context_;
    std::vector<Record> records_;
    std::vector<double> scores_;
    std::vector<char> is_new_;
    std::set<Indices> fitted_;
    // The last fit. The next one differs in few columns, and an operator pays for each.
    std::unique_ptr<Columns> columns_;
    Vector x_;
};

}  // namespace mcps2::recovery
