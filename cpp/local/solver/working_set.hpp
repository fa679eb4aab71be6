// WorkingSetSolver: the working-set method for large problems, with continuation in λ.
#pragma once

#include "design/safe_screening.hpp"
#include "local/rules/continuation.hpp"
#include "local/rules/tolerance.hpp"

namespace mcps2 {

// A round runs CoordinateDescent on a few blocks, the working set. One pass g = Aᵀr then checks the
// KKT conditions of all the others. The worst violators enter, and zeros that are well below their
// thresholds leave. Rounds that cannot be the last are solved inexactly. Johnson and Guestrin
// (Blitz, 2015) and Massias, Gramfort and Salmon (Celer, 2018) do the same for Lasso.
//
// The caller may make the passes, so that several solvers can share one:
//
//     while (!solver.is_finished()) solver.resume(Aᵀ·solver.residual());
class WorkingSetSolver {
   public:
    // Starts from x, which is inside the box. The working set may hold columns from an earlier
    // solve, which are then not fetched again. The other arguments outlive the solver. With
    // `may_go_matrix_free`, it stops once its columns cost more than a matrix-free solve would.
    WorkingSetSolver(const Design& design, Columns& working_set, const Penalty& penalty,
                     ConstVectorRef y, Vector x, double tol, Budget& budget,
                     bool may_go_matrix_free = false);

    bool is_finished() const {
        return outcome_ != Outcome::approximate && outcome_ != Outcome::exact;
    }
    bool needs_matrix_free() const { return outcome_ == Outcome::needs_matrix_free; }
    const Vector& residual() const { return r_; }
    void resume(const Vector& g);

    // Makes the passes itself, except those that SafeScreening can spare. Aty is Aᵀy, or empty.
    Solution solve(const Vector& Aty);

    // Moves the result out of a finished solver.
    Solution solution();

   private:
    // How the last round ended.
    enum class Outcome { approximate, exact, stopped, needs_matrix_free, converged };

    // The blocks that enter in a round, the worst violator first.
    struct Entrants {
        Indices blocks;
        bool are_all_violators = true;  // no violator was left out
        double kkt_ratio = 0;           // the first one's correlation over its threshold
        double largest_step = 0;        // about how far the first one would move Ax
    };

    void correlate(SafeScreening& screening, Vector& g) const;
    Indices starting_blocks() const;
    Index most_entrants() const;
    Entrants choose_entrants(const Vector& correlations) const;
    void add_spares(const Vector& correlations, Indices& entrants) const;
    Indices positions_to_keep(const Vector& correlations) const;
    void advance(const Vector& correlations);
    bool change_blocks(const Indices& kept, const Indices& added);
    Outcome solve_round(const Entrants& entrants);

    const Design& design_;
    const Penalty& penalty_;
    ConstVectorRef y_;
    double tol_;
    Budget& budget_;
    Columns& columns_;
    Vector x_, r_;
    Indices working_;  // the blocks of those columns
    // Per block: the norm of x, the squared norm of its columns, and whether they are held.
    Vector block_norms_, squared_norms_;
    std::vector<char> is_working_;
    Tolerance tolerance_;
    Continuation continuation_;
    bool may_go_matrix_free_;
    Index n_fetched_ = 0;
    // The cost of the latest inexact rounds that all ran out of sweeps, and whether it exceeds that
    // of an exact solve.
    double slow_work_ = 0;
    bool needs_factor_ = false;
    Outcome outcome_ = Outcome::exact;
};

}  // namespace mcps2
