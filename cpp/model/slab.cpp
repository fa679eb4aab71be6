#include "model/slab.hpp"

#include <algorithm>
#include <cmath>

#include "core/special.hpp"

namespace mcps2::model {
namespace {

// The prior of log τ has the density 1/scale_range.
constexpr double scale_range = 4;
// "Alike" magnitudes have this spread, relative to their root mean square. A share of them is
// normal instead, so that one small entry among large ones stays possible.
constexpr double alike_spread = 0.33;
constexpr double alike_exceptions = 0.05;
// "Wide" has this many Gaussians of equal weight, from the largest entry down. Their variances fall
// by this factor, or by as much more as it takes to reach the least entry.
constexpr int n_wide = 5;
constexpr double least_wide_ratio = 4;
// The prior probability of a larger factor falls as this power of it.
constexpr int wide_ratio_decay = 3;
constexpr int n_shapes = 3;

// The components are: normal, alike at + and at −, and the wide ones. They fill one vector register
// in single precision.
using Components = Eigen::Array<float, 3 + n_wide, 1>;
using Shapes = Eigen::Array3d;

// Mixes the components' densities into that of each shape.
Shapes by_shape(const Components& density) {
    const double alike =
        (1 - alike_exceptions) * 0.5 * (density[1] + density[2]) + alike_exceptions * density[0];
    return {density[0], alike, density.tail<n_wide>().mean()};
}

// The noise in a block's squared norm grows only as the root of its size.
double visible_in_block(double visible, double size) { return visible / std::sqrt(size); }

constexpr float least_slab_exponent = -60;    // subnormal numbers would be slow
constexpr float least_slab_density = 1e-30F;  // keeps a shape's density from vanishing

}  // namespace

// τ² comes from MacKay's fixed point (Bayesian interpolation, 1992), τ² = Σ(γᵢrᵢ)²/Σγᵢ with γᵢ =
// τ²/(τ² + vᵢ), which discounts cavities that are mostly noise.
Slab::Slab(const std::vector<Cavity>& cavities, double visible)
    : cavities_(cavities), visible_alone_(visible), visible_(visible), variance_(visible) {
    if (cavities.empty()) return;
    for (const Cavity& cavity : cavities) n_entries_ += cavity.size;
    visible_ = visible_in_block(visible, n_entries_ / length(cavities));
    constexpr int n_steps = 3;
    variance_ = infinity;
    for (int step = 0; step < n_steps; ++step) {
        const double precision = 1 / variance_;
        double energy = visible;
        effective_blocks_ = effective_entries_ = 0;
        for (const Cavity& cavity : cavities) {
            const double share = 1 / (1 + cavity.variance * precision);
            energy += cavity.size * share * share * cavity.value * cavity.value;
            effective_blocks_ += share;
            effective_entries_ += cavity.size * share;
        }
        effective_blocks_ = std::max(effective_blocks_, 1.0);
        effective_entries_ = std::max(effective_entries_, 1.0);
        variance_ = energy / effective_entries_;
    }
}

// The components in units of τ, and each shape's marginal likelihood over exp(shift).
struct Slab::Mixture {
    Components means, variances;
    double wide_ratio;
    Shapes evidence = Shapes::Ones();
    double shift = 0;
};

// For each component: the density of a block's cavity over exp(shift), and the factor by which the
// posterior mean shrinks its value.
struct Slab::BlockDensities {
    Components density, shrinkage;
    double shift;
};

// The norm of many Gaussian entries hardly varies, so a few Gaussians could not cover a range of
// norms. The other components are log-normal in the norm instead. Below a visible norm, they go on
// as the Gaussian that has it.
Slab::BlockDensities Slab::block_densities(const Cavity& cavity, const Mixture& shapes) const {
    using Logs = Eigen::Array<double, 3 + n_wide, 1>;
    const double size = cavity.size, noise = cavity.variance / variance_;
    const double square = cavity.value * cavity.value / variance_;
    const double own = std::max(square, noise + visible_in_block(visible_alone_, size) / variance_);
    const Logs centres = (shapes.variances + shapes.means.square()).cast<double>() + noise;
    // These are the variances of the logarithm of the norm.
    Logs widths = Logs::Constant(std::pow(std::log(shapes.wide_ratio) / 4, 2) + 0.5 / size);
    widths.segment<2>(1) = alike_spread * alike_spread + noise / (1 + noise) / size;
    const double sphere =
        std::log(2.0) + 0.5 * size * std::log(size / 2 * own) - log_gamma_of_half(cavity.size);
    Logs logs = 0.5 * size * (1 - square / own) - sphere -
                0.5 * ((2 * pi * widths).log() + 0.25 * (own / centres).log().square() / widths);
    logs[0] = -0.5 * size * (std::log(centres[0]) + square / centres[0]);

    BlockDensities result;
    result.shift = logs.maxCoeff();
    result.density = (logs - result.shift).cast<float>().max(least_slab_exponent).exp();
    result.shrinkage.setConstant(static_cast<float>(1 - noise / own));
    result.shrinkage.head<3>() = static_cast<float>(1 / (1 + noise));
    return result;
}

Slab::Mixture Slab::mixture() const {
    double largest = 0, least = infinity, mean_noise = 0;
    for (const Cavity& cavity : cavities_) {
        const double square = cavity.value * cavity.value;
        const double shrunk = square * variance_ / (variance_ + cavity.variance);
        largest = std::max(largest, shrunk);
        least = std::min(least, square + visible_);
        mean_noise += std::min(cavity.variance / variance_, 1.0) / length(cavities_);
    }
    const double top = 0.5 * largest;
    const double wide_ratio = std::max<double>(least_wide_ratio, std::sqrt(std::sqrt(top / least)));
    static_assert(n_wide == 5, "the fourth root above spans five variances");

    // From here on the unit is τ.
    const double precision = 1 / variance_, unit = std::sqrt(precision);
    const double centre = std::sqrt(1 - alike_spread * alike_spread);
    Components means = Components::Zero(), variances;
    means.segment<2>(1) << centre, -centre;
    variances.head<3>() << 1, alike_spread * alike_spread, alike_spread * alike_spread;
    double wide_variance = top * precision;
    for (int i = 0; i < n_wide; ++i, wide_variance /= wide_ratio)
        variances[3 + i] = wide_variance + visible_ * precision;

    Mixture shapes{means, variances, wide_ratio};

    // The products of the densities move into their logarithms before they can underflow.
    constexpr double tiny = 1e-100;
    Shapes product = Shapes::Ones(), logarithm = Shapes::Zero();
    for (const Cavity& cavity : cavities_) {
        if (cavity.size == 1) {
            const float value = cavity.value * unit, noise = cavity.variance * precision;
            const Components inverse = (variances + noise).inverse();
            const Components exponent = -0.5F * (value - means).square() * inverse;
            product *= by_shape(inverse.sqrt() * exponent.max(least_slab_exponent).exp());
        } else {
            const BlockDensities block = block_densities(cavity, shapes);
            product *= by_shape(block.density);
            logarithm += block.shift;
        }
        if (product.minCoeff() < tiny || product.maxCoeff() > 1 / tiny) {
            logarithm += product.log();
            product.setOnes();
        }
    }

    // Laplace's method integrates over the log of the scale, whose posterior has these variances.
    const Shapes log_scale_variance =
        Shapes(0.5, alike_spread * alike_spread + mean_noise, 1) /
        Shapes(effective_entries_, effective_blocks_, effective_blocks_);
    product *= (2 * pi * log_scale_variance).sqrt() / (n_shapes * scale_range);
    product[2] *= std::pow(least_wide_ratio / wide_ratio, wide_ratio_decay);
    shapes.shift = logarithm.maxCoeff();
    shapes.evidence = product * (logarithm - shapes.shift).exp();
    return shapes;
}

double Slab::log_marginal_likelihood() const {
    if (cavities_.empty()) return 0;
    const Mixture shapes = mixture();
    return shapes.shift + std::log(shapes.evidence.sum()) - 0.5 * visible_ * (1 / variance_) -
           0.5 * n_entries_ * std::log(2 * pi * variance_);
}

// A further block is the weakest with the probability 1/(count + 1). From two of the wide shape's
// steps below the others, it needs longer steps, and pays their prior.
double Slab::odds_of_weak_block(double share, Index count) {
    if (count == 0 || share >= 1) return 1;
    const double reach = std::min(share * least_wide_ratio * least_wide_ratio, 1.0);
    return 2.0 / (count + 1) * std::pow(reach, wide_ratio_decay / (n_wide - 1.0));
}

std::vector<Moments> Slab::posteriors(const std::vector<Box>& boxes) const {
    if (cavities_.empty()) return {};
    const Mixture shapes = mixture();
    const double scale = std::sqrt(variance_);
    const auto component = [&](Index i) {
        return Gaussian{scale * shapes.means[i], variance_ * shapes.variances[i]};
    };
    std::vector<Moments> marginals;
    for (Index j = 0; j < length(cavities_); ++j) {
        const Box& box = boxes[j];
        const Cavity cavity = box.clamp(cavities_[j]);
        const bool is_block = cavity.size > 1;
        BlockDensities block{};
        if (is_block) block = block_densities(cavity, shapes);
        Components& density = block.density;
        for (Index i = 0; i < density.size() && !is_block; ++i)
            density[i] =
                std::max<float>(scale * component(i).density(cavity, box), least_slab_density);
        const Shapes weights = shapes.evidence / shapes.evidence.sum() / by_shape(density);
        MixtureMoments posterior;
        for (Index i = 0; i < density.size(); ++i) {
            Components alone = Components::Zero();
            alone[i] = density[i];
            const Moments part = is_block ? Moments{block.shrinkage[i] * cavity.value,
                                                    block.shrinkage[i] * cavity.variance}
                                          : component(i).posterior(cavity, box);
            posterior.add((weights * by_shape(alone)).sum(), part);
        }
        marginals.push_back(posterior.moments());
    }
    return marginals;
}

}  // namespace mcps2::model
