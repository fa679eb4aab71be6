// The problem as message passing and the ridge regressions see it, and the tests that they share.
#pragma once

#include <optional>

#include "model/moments.hpp"
#include "penalty/penalty.hpp"
#include "vamp/lmmse.hpp"

namespace mcps2::vamp {

// A fit starts by taking this share of y for noise.
constexpr double first_noise_share = 0.1;
// A given noise variance is dropped when the residual shows this many times as much, or all of y
// this many times less.
constexpr double noise_contradiction = 2;
// A statistic is beyond chance from this many standard errors.
constexpr double beyond_chance = 3;
// An estimate contradicts the box from this many standard deviations outside.
constexpr double box_contradiction = 6;

// Whether a residual contradicts that noise variance, for a y of unit norm. The rows that a fit has
// to spare may be a fraction, which says nothing, so one more is allowed for.
bool exceeds_noise(double rss, double spare_rows, double variance);

// The problem in the units of an Lmmse, with y scaled to unit norm.
struct ScaledProblem {
    // The arguments are in the caller's units, and y is not zero. Only the box of the penalty
    // counts.
    ScaledProblem(Lmmse& lmmse, ConstVectorRef measured, Penalty box,
                  std::optional<double> noise_std);

    // These map back to the caller's units and entries.
    Vector restore(const Vector& x) const;
    model::Marginals restore(const model::Marginals& marginals) const;

    // Moves x into the box, to the point that is nearest in the caller's units.
    void project(Vector& x) const;

    Lmmse& lmmse;
    double y_norm;
    Vector y;
    std::optional<Penalty> box;     // in the caller's units, unless it is open
    std::vector<model::Box> boxes;  // of single entries; empty for blocks, or if all are open
    std::optional<double> noise_variance;
    bool has_too_little_noise;  // y is too small for the given level, which was dropped
};

}  // namespace mcps2::vamp
