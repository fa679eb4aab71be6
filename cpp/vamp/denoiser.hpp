// The posterior of each xⱼ from its cavity rⱼ = xⱼ + N(0, τⱼ), under a Gaussian scale mixture that
// is learned from all the cavities together (empirical Bayes):
//
//   p(xⱼ) = π₀·δ(xⱼ) + π_d·δ(|xⱼ| − dⱼ) + Σₖ πₖ·N(xⱼ; 0, cⱼ·vₖ),   cⱼ = nearⱼ^(2θ₁)·farⱼ^(2θ₂).
//
// The vₖ are a geometric grid. The weights π come from expectation maximisation (EM; Vila and
// Schniter, 2013). The local scale cⱼ follows two means of the neighbours' sizes, with powers θ
// from Fisher scoring. Where the order of the entries tells nothing, θ is near 0.
#pragma once

#include <array>

#include "model/moments.hpp"
#include "penalty/blocks.hpp"
#include "vamp/neighbours.hpp"

namespace mcps2::vamp {

// Without a box only rⱼ² counts, and the mean is rⱼ times a gain. So a block of entries needs only
// its squared norm and its size.
class ScaleMixtureDenoiser {
   public:
    // Single entries have one box each, or none at all. Blocks have none.
    ScaleMixtureDenoiser(Blocks blocks, std::vector<model::Box> boxes);

    // Improves the prior, and then gives each entry's posterior. Per block there is a positive
    // variance τ, and a size: an estimate of the root mean square of its entries.
    void denoise(const Vector& r, const Vector& variances, const Vector& sizes,
                 model::Marginals& marginals);

    // Per block, after denoise: γ/τ for the one prior N(0, γ) that has the mixture's gain.
    const Vector& equivalent_ratios() const { return equivalent_ratios_; }

   private:
    // The components are the Gaussians from the widest down, then zero and the bound. They fill two
    // vector registers.
    static constexpr Index n_gaussians = 14, at_zero = n_gaussians, at_bound = n_gaussians + 1,
                           n_components = n_gaussians + 2;
    using Weights = Eigen::Array<float, n_components, 1>;

    void set_scales(const Vector& variances, const Vector& sizes);
    // The magnitudes are r itself for single entries, and root mean squares for blocks.
    void set_densities(const Vector& magnitudes, const Vector& variances);
    void em_step();
    void cap_hidden_weights();
    void scoring_step(const Eigen::ArrayXf& scores);
    Weights responsibilities(Index b) const;
    model::Moments truncated_posterior(const Weights& weights, const Weights& ratios,
                                       const model::Cavity& cavity, const model::Box& box) const;

    Blocks blocks_;
    std::vector<model::Box> boxes_;
    Neighbours neighbours_;
    Index calls_ = 0;
    Weights grid_, weights_;                  // vₖ/v₀ and πₖ
    Index n_visible_ = 0;                     // the Gaussians that are not hidden
    std::array<double, 2> powers_{};          // θ
    std::array<Eigen::ArrayXf, 2> features_;  // log near² and log far²
    Eigen::ArrayXf widest_;                   // cⱼ·v₀/τⱼ
    Eigen::Array<float, n_components, Eigen::Dynamic> densities_;  // p(rⱼ | k), up to a factor
    Vector equivalent_ratios_;
};

}  // namespace mcps2::vamp
