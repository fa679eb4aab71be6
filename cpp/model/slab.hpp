// The slab of the spike-and-slab prior: the distribution of the non-zero entries.
#pragma once

#include "model/moments.hpp"

namespace mcps2::model {

// The slab is one of three equally likely shapes, each a Gaussian mixture with an unknown scale τ:
//
//   normal  N(0, τ²);
//   alike   N(±0.94τ, (0.33τ)²), for magnitudes within about a third of each other;
//   wide    a scale mixture of five Gaussians, for magnitudes that span decades.
//
// The prior of τ is uniform in log τ, times exp(−visible/2τ²). τ is estimated from the cavities,
// and integrated out by Laplace's method. A block takes the shapes in its norm, and all its
// directions are equally likely.
class Slab {
   public:
    // `visible` is the square of the least single entry that counts as non-zero. The cavities must
    // outlive this.
    Slab(const std::vector<Cavity>& cavities, double visible);

    // The estimate of τ², the mean square of a non-zero entry.
    double variance() const { return variance_; }

    // The log density of the cavities, taken as independent, with the shape and τ integrated out.
    double log_marginal_likelihood() const;

    // The posterior of the entry of each cavity, given its box and averaged over the shapes.
    std::vector<Moments> posteriors(const std::vector<Box>& boxes) const;

    // About how much less likely a further block is for having this share of the energy of the
    // weakest of `count` blocks. It is 1 for a share that is typical.
    static double odds_of_weak_block(double share, Index count);

   private:
    struct Mixture;
    struct BlockDensities;
    Mixture mixture() const;
    BlockDensities block_densities(const Cavity& cavity, const Mixture& shapes) const;

    const std::vector<Cavity>& cavities_;
    double visible_alone_, visible_;  // for one entry, and for each of a block of the mean size
    double variance_;
    double n_entries_ = 0;
    // The effective number of parameters, Σ τ²/(τ² + vᵢ), counted in blocks and in entries.
    double effective_blocks_ = 0, effective_entries_ = 0;
};

}  // namespace mcps2::model
