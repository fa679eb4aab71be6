// CoordinateDescent: cyclic (block) coordinate descent with an exact finish, on a few columns.
#pragma once

#include <optional>

#include "local/descent/steps.hpp"
#include "local/matrix_free/truncated_newton.hpp"

namespace mcps2 {

// It minimises ½‖y − Ax‖² + penalty(x). Sweeps of coordinate descent identify a face (the zeros,
// signs and active bounds), and a second-order method then minimises on it: FaceSolver for single
// entries, BlockNewton for blocks. For single entries each round ends at the minimum of a face that
// is lower than the last, so the rounds are finite in number. For the sweeps see Breheny and Huang,
// "Coordinate descent algorithms for nonconvex penalized regression", 2011.
//
// A factor costs the cube of the support, so it waits until the iterations have cost as much. Those
// are sweeps with Anderson acceleration, and TruncatedNewton where sweeps are slow.
class CoordinateDescent {
   public:
    // x has an entry for each column and signal, lies inside the box, and is improved in place.
    CoordinateDescent(const Columns& columns, const Penalty& penalty, ConstVectorRef y, double tol,
                      Vector& x, Budget& budget);

    // Returns true if x is now stationary to tol and no saddle, and false if the budget ran out or
    // rounding stopped all progress. `spent` is what iterations have already cost in vain.
    bool finish(double spent = 0);

    // An inexact solve: sweeps until no block changes Ax by more than `step`, or max_sweeps are
    // done. Returns 0 in the first case, and otherwise what the sweeps cost.
    double approach(double step, int max_sweeps);

    // Whether the exact solve on the present face costs less than that many multiply-adds.
    bool face_is_cheaper_than(double work) const { return steps_->face_cost() < work; }
    const Vector& residual() const { return steps_->r; }
    const Tolerance& tolerance() const { return steps_->tolerance; }
    double objective() const { return steps_->objective(); }

   private:
    bool iterate_while_cheaper(bool& has_converged);
    bool is_local_minimum();
    bool check_stationarity();
    std::int64_t affordable_sweeps() const;
    bool is_slow(double step);
    TruncatedNewton& newton();

    const Columns& columns_;
    const Penalty& penalty_;
    ConstVectorRef y_;
    Vector& x_;
    Budget& budget_;
    bool is_convex_;
    double sweep_cost_;
    std::unique_ptr<Steps> steps_;
    std::optional<TruncatedNewton> newton_;
    std::int64_t first_iteration_ = 0;  // of the present attempt to do without a factor
    double spent_ = 0;                  // before that
    int n_sweeps_ = 0;
    double last_step_ = infinity;
};

}  // namespace mcps2
