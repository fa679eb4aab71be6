// The prior of the non-zero entries, which the literature calls the slab.
#pragma once

#include "model/belief.hpp"

namespace mcps2::model {

// Each shape is a mixture of Gaussians around a scale that is learned from the looks:
//
//   normal  one Gaussian;
//   alike   magnitudes within about a third of each other;
//   wide    magnitudes that span decades.
//
// The scale's prior is uniform in its logarithm, and fades out below that of a visible entry.
class Slab {
   public:
    // `visible` is the square of the least entry that counts as non-zero.
    Slab(const std::vector<Look>& looks, double visible);

    // The mean square of a non-zero entry.
    double variance() const { return variance_; }

    // The log density of the looks, taken as independent, over all shapes and scales.
    double log_evidence() const;

    // The posterior of each entry that was looked at, given its box, over all shapes.
    std::vector<Belief> posteriors(const std::vector<Box>& boxes) const;

   private:
    struct Weighing;
    Weighing weigh() const;

    const std::vector<Look>& looks_;
    double visible_, variance_;
    double resolved_ = 0;  // how many entries the looks determine, in fractions
};

}  // namespace mcps2::model
