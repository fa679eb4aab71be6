// SafeScreening: a safe screening rule, which bounds a pass Aᵀr by earlier ones.
#pragma once

#include "design/design.hpp"

namespace mcps2 {

// It keeps a few earlier residuals R, and their passes AᵀR. A new residual is r = Rc + e, and by
// the Cauchy-Schwarz inequality
//
//     |aⱼᵀr − (AᵀR·c)ⱼ| ≤ ‖aⱼ‖·‖e‖.
//
// Residuals on the same support nearly lie in a space of few dimensions, so least squares leaves a
// small e. This is a sphere test like those of El Ghaoui, Viallon and Rabbani ("Safe feature
// elimination", 2012), but on the residual itself, so it needs no convexity. It needs exact norms,
// and without them proves nothing.
class SafeScreening {
   public:
    // On a fixed support the residual is a power series in λ. This many passes cover its first
    // terms.
    static constexpr Index passes_kept = 4;

    // The design has been scanned, and outlives this.
    explicit SafeScreening(const Design& design);

    // Keeps g = Aᵀr, in place of the oldest pass.
    void record(ConstVectorRef r, const Eigen::Ref<const Vector, 0, Eigen::InnerStride<>>& g);

    // Whether each aⱼᵀr certainly lies margin·‖aⱼ‖ inside the interval scale·(lowerⱼ, upperⱼ).
    bool proves_within(ConstVectorRef r, double scale, const Vector& lower, const Vector& upper,
                       double margin);

    // g = Aᵀr wherever |aⱼᵀr| + margin·‖aⱼ‖ reaches thresholdⱼ. The other entries may be estimates,
    // which stay that far below it too. If the bound leaves too many columns in doubt, this makes
    // a pass and records it. Returns whether it did, and so whether all of g is exact.
    bool correlate(ConstVectorRef r, const Vector& thresholds, double margin, Vector& g,
                   Context& context);

   private:
    void orthonormalise();
    double project(ConstVectorRef r);
    bool correlate_in_doubt(ConstVectorRef r, const Vector& thresholds, double margin, Vector& g,
                            Context& context);

    const Design& design_;
    Index n_recorded_ = 0;
    Matrix residuals_, passes_;  // R and AᵀR, as rings
    Matrix basis_, mixing_;      // orthonormal or zero columns R·mixing_; empty after a new pass
    Vector norms_;
    Vector weights_, rest_, estimate_;  // c, e and AᵀR·c for the last r
};

}  // namespace mcps2
