// Steps: the operations of CoordinateDescent, which are all that differs between entries and
// blocks.
#pragma once

#include "local/rules/tolerance.hpp"

namespace mcps2 {

// No step raises the objective, and each updates x and r = y − Ax.
class Steps {
   public:
    virtual ~Steps() = default;

    struct Sweep {
        double largest_step = 0;       // the largest change in Ax
        bool within_tolerance = true;  // no block had to move
    };
    // Minimises over each block in turn.
    virtual Sweep sweep(bool nonzeros_only) = 0;

    // Says that something else is about to move x.
    virtual void restart() = 0;

    // Minimises over the present non-zeros. Returns false if time ran out first.
    virtual bool solve_face() = 0;
    // What that would cost now, in multiply-adds of a sweep.
    virtual double face_cost() const = 0;

    // Recomputes r from x, so that accumulated rounding cannot pass for convergence.
    virtual void refresh() = 0;
    // After refresh(): whether x is stationary to the tolerance.
    virtual bool is_stationary() = 0;

    // At a stationary x: whether a feasible direction has negative curvature.
    virtual bool is_saddle() = 0;
    // At a stationary result of solve_face(): follows such a direction, if one descends.
    virtual bool leave_saddle() = 0;

    double objective() const { return 0.5 * r.squaredNorm() + penalty_.value(x_); }

    Tolerance tolerance;
    Vector r;

   protected:
    Steps(const Columns& columns, const Penalty& penalty, ConstVectorRef y, double tol, Vector& x)
        : tolerance(tol, y.norm()),
          columns_(columns),
          penalty_(penalty),
          y_(y),
          x_(x),
          g_(x.size()) {}

    const Columns& columns_;
    const Penalty& penalty_;
    ConstVectorRef y_;
    Vector& x_;
    Vector g_;  // Aᵀr, as of is_stationary()
};

// x is inside the box, and is improved in place. The arguments outlive the result.
using MakeSteps = std::unique_ptr<Steps>(const Columns& columns, const Penalty& penalty,
                                         ConstVectorRef y, double tol, Vector& x, Context& context);
MakeSteps entry_steps, block_steps;

inline MakeSteps& steps_for(const Penalty& penalty) {
    return penalty.blocks.are_entries() ? entry_steps : block_steps;
}

}  // namespace mcps2
