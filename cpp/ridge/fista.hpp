// FISTA with backtracking (Beck and Teboulle, 2009) on ‖mask·(y − Ax)‖² + Σ λⱼ·xⱼ², from x = 0. It
// keeps Ax, so a step costs two products, and the residuals of the masked rows come for free.
#pragma once

#include "vamp/scaled_problem.hpp"

namespace mcps2::ridge {

class Fista {
   public:
    // A stage takes this many steps at most.
    static constexpr Index most_steps = 20;

    // The mask is 1 or 0 for each entry of y. x stays in the box of `bounds`, unless that is null.
    // All but the mask outlive this.
    Fista(vamp::Lmmse& lmmse, const Vector& y, Vector mask, const vamp::ScaledProblem* bounds);

    const Vector& x() const { return x_; }
    Vector residual() const { return y_ - image_; }
    Index n_iter() const { return n_iter_; }

    // One stage, which goes on from the last. The λⱼ are asked for before each step. Returns
    // whether it has converged.
    bool descend(const std::function<Vector()>& lambdas);

   private:
    // Returns whether the stage may end.
    bool step(const Vector& lambdas);

    vamp::Lmmse& lmmse_;
    const Vector& y_;
    const vamp::ScaledProblem* bounds_;
    Vector mask_, x_, last_x_, image_, last_image_;  // an image is A times an x
    double curvature_;                               // the estimate of ‖A‖²
    Index inertia_ = 0, n_iter_ = 0;                 // the momentum is inertia/(inertia + 3)
};

}  // namespace mcps2::ridge
