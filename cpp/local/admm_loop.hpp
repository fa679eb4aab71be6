// The iteration of the paper's Algorithm 1. Every caller brings its own stopping test.
#pragma once

#include "core/penalty.hpp"
#include "local/factor.hpp"

namespace mcps2 {

// What stays fixed from one run to the next: the step sizes and the factorisation of
// AᵀA + diag(rho − curvature). A must outlive it.
struct AdmmSetup {
    AdmmSetup(ConstMatrixRef A, const Vector& curvature, Vector step_sizes, Factor::Form form,
              Context& context)
        : rows(A.rows()),
          rho(std::move(step_sizes)),
          inverse_rho(rho.cwiseInverse()),
          factor(A, rho - curvature, form, context) {}

    Index rows;
    Vector rho, inverse_rho;
    Factor factor;
};

// One run. A step allocates nothing.
class AdmmLoop {
   public:
    // The penalty's curvature must be the one in the setup; its other parts may change at any time.
    AdmmLoop(const AdmmSetup& setup, const Penalty& penalty, const Vector& Aty)
        : x(Aty.size()),
          z(Vector::Zero(Aty.size())),
          u(Vector::Zero(Aty.size())),
          previous_z(Aty.size()),
          setup_(setup),
          penalty_(penalty),
          Aty_(Aty),
          right_side_(Aty.size()),
          scratch_(setup.rows) {}

    // A relaxation of 1 is the paper's step. A larger one overshoots x, and converges sooner.
    void step(double relaxation = 1) {
        update_x();
        if (relaxation != 1) x = z + relaxation * (x - z);
        update_z();
        update_u();
    }

    Vector x, z, u, previous_z;

   private:
    void update_x() {
        right_side_ = Aty_ + setup_.rho.cwiseProduct(z) - u;
        setup_.factor.solve(right_side_, x, scratch_);
    }

    void update_z() {
        previous_z.swap(z);
        z = x + setup_.inverse_rho.cwiseProduct(u);
        penalty_.admm_step(z, setup_.inverse_rho);
    }

    void update_u() { u += setup_.rho.cwiseProduct(x - z); }

    const AdmmSetup& setup_;
    const Penalty& penalty_;
    const Vector& Aty_;
    Vector right_side_, scratch_;
};

}  // namespace mcps2
