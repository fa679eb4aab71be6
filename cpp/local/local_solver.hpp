// The tuned solver: a local minimum of ½‖y − Ax‖² + penalty(x), for any Design.
#pragma once

#include <optional>

#include "local/explorer.hpp"

namespace mcps2 {

struct LocalSettings {
    double tol = 1e-8;                // see Tolerance
    std::int64_t max_iter = 100'000;  // ADMM steps, sweeps and exact solves together
    // A warm start normally descends from x0 and so never ends above it. With this, a small
    // problem runs ADMM from x0 first, and may leave its basin.
    bool explore_from_start = false;
};

// A small problem runs ADMM on all columns, with a factorisation made once here. A large one
// works on a growing set of columns. solve() may be called from several threads at once.
class LocalSolver {
   public:
    // The design has been scanned, and outlives the solver.
    LocalSolver(const Design& design, Penalty penalty, Context& context);
    LocalSolver(const LocalSolver&) = delete;
    LocalSolver& operator=(const LocalSolver&) = delete;

    // An empty x0 is a cold start; another is clipped to the box. A non-empty Aty saves a pass,
    // and a working set of the design that is passed from solve to solve saves fetching columns.
    Solution solve(ConstVectorRef y, const Vector& x0, const LocalSettings& settings,
                   Context& context, const Vector& Aty = {}, Columns* working_set = nullptr) const;

    const Design& design() const { return design_; }
    const Penalty& penalty() const { return penalty_; }

   private:
    const Design& design_;
    Penalty penalty_;
    DenseColumns all_columns_;  // empty for a large problem
    std::optional<Explorer> explorer_;
};

}  // namespace mcps2
