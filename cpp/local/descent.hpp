// Monotone descent to an exact local minimum over a few columns.
#pragma once

#include "local/face.hpp"

namespace mcps2 {

// Sweeps of coordinate descent choose a face, and a Face solves it exactly. Each round ends at
// the minimum of a face with a lower objective than the last, so the rounds are finite in number.
class Descent {
   public:
    // x, one entry per column and inside the box, is improved in place.
    Descent(const Columns& columns, const Penalty& penalty, ConstVectorRef y, double tol, Vector& x,
            Budget& budget);

    // True if x is now stationary to tol and no saddle; false if the budget ran out, or rounding
    // stopped all progress.
    bool finish();

    // Sweeps until no coordinate changes Ax by more than `step`, or max_sweeps are done.
    void approach(double step, int max_sweeps);

    // Whether the exact solve on the present face costs less than that many multiply-adds.
    bool face_is_cheaper_than(double work) const { return face_.cost() < work; }

    const Vector& residual() const { return r_; }
    const Tolerance& tolerance() const { return tolerance_; }
    double objective() const { return 0.5 * r_.squaredNorm() + penalty_.value(x_); }

   private:
    struct Sweep {
        double largest_step = 0;  // the largest change in Ax
        bool within_tolerance = true;
    };

    Sweep sweep(bool nonzeros_only);
    bool sweep_while_cheaper(bool& settled);
    bool check_stationarity();

    const Columns& columns_;
    const Penalty& penalty_;
    ConstVectorRef y_;
    Vector& x_;
    Budget& budget_;
    Tolerance tolerance_;
    Vector r_, g_;
    Face face_;
};

}  // namespace mcps2
