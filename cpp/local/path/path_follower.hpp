// PathFollower: pathwise optimisation with warm starts, strong rules and batched KKT checks.
#pragma once

#include "design/gram_cache.hpp"
#include "design/safe_screening.hpp"
#include "local/solver/local_solver.hpp"

namespace mcps2 {

// It solves for a falling sequence of λ, each from the last solution. The working set and its Gram
// matrix are carried along, so a point costs GramDescent nothing per row or column of A. One matrix
// product RᵀA then checks the KKT conditions of the other columns for a whole batch of λ, unless
// SafeScreening proves them. Points from the first violation on are solved again, with the
// violators. So batches shorten where violations are frequent and points are expensive.
//
// The same correlations predict which columns the next batch will need. This is a sequential strong
// rule (Tibshirani and others, "Strong rules for discarding predictors in lasso-type problems",
// 2012), with each correlation extrapolated from its own trend. The batches follow Qian and others
// (BASIL, 2020).
class PathFollower {
   public:
    // Receives point i: x on the given columns, and its outcome without x.
    using Sink =
        std::function<void(Index i, const Indices& columns, ConstVectorRef x, const Solution&)>;

    // `unit` is the penalty at λ = 1. The arguments outlive the follower.
    PathFollower(const Design& design, const Penalty& unit, ConstVectorRef y, const Vector& Aty,
                 const LocalSettings& settings, Context& context);

    // The lams do not rise, and `first` is the solution for lams[0]. Returns how many points are
    // done: all, unless the support on an operator has grown too large for columns.
    Index follow(const Vector& lams, const Solution& first, const Sink& sink);

   private:
    // Points of the path on the working set, one in each column of X and of the residuals R.
    // G is RᵀA, or empty if no pass was needed.
    struct Batch {
        Vector lams;
        Matrix X, R, G;
        std::vector<Solution> outcomes;
    };

    Batch first_point(double lam, const Solution& solution);
    Batch solve(const Vector& lams);
    bool is_screened(const Batch& batch, double margin);
    Index check_kkt(Batch& batch);
    void apply_strong_rule(const Batch& batch, double lam);
    Indices choose_entrants();
    void change_columns(const Indices& added, bool may_drop);

    const Design& design_;
    const Penalty& unit_;
    ConstVectorRef y_;
    const Vector& Aty_;
    LocalSettings settings_;
    Context& context_;

    std::unique_ptr<Columns> columns_;  // the working set
    GramCache gram_;
    SafeScreening screening_;
    std::vector<char> is_working_;
    Vector x_;  // on the working set
    // Per column of A: its highest correlation, seen or expected, as a multiple of its threshold.
    Vector kkt_ratios_;
    // Per column of A: the first point of the last KKT check at which it was not stationary.
    Indices first_violation_;
    Index n_violators_ = 0;
};

}  // namespace mcps2
