#include "model/slab.hpp"

#include <algorithm>
#include <cmath>

namespace mcps2::model {
namespace {

// The scale is unknown within about this many factors of e.
constexpr double scale_range = 4;
// "Alike" magnitudes have this spread, relative to their root mean square. A share of them is
// normal instead, so that one small entry among large ones stays possible.
constexpr double alike_spread = 0.33;
constexpr double alike_exceptions = 0.05;
// "Wide" is a ladder of Gaussians from the largest entry down, each with an equal share. Its
// variances fall by this factor, or by as much more as it takes to reach the least entry.
constexpr int rungs = 5;
constexpr double least_rung_ratio = 4;

// All the Gaussians side by side: normal, alike at + and at −, and the ladder. They fill one
// vector register in single precision.
using Components = Eigen::Array<float, 3 + rungs, 1>;
using Shapes = Eigen::Array3d;

// Each shape's mixture of the components' densities.
Shapes by_shape(const Components& density) {
    const double alike =
        (1 - alike_exceptions) * 0.5 * (density[1] + density[2]) + alike_exceptions * density[0];
    return {density[0], alike, density.tail<rungs>().mean()};
}

}  // namespace

// MacKay's fixed point (Bayesian interpolation, 1992), which discounts looks that are mostly noise.
Slab::Slab(const std::vector<Look>& looks, double visible)
    : looks_(looks), visible_(visible), variance_(visible) {
    if (looks.empty()) return;
    constexpr int n_steps = 3;
    variance_ = infinity;
    for (int step = 0; step < n_steps; ++step) {
        const double precision = 1 / variance_;
        double energy = visible;
        resolved_ = 0;
        for (const Look& look : looks) {
            const double share = 1 / (1 + look.variance * precision);
            energy += share * share * look.value * look.value;
            resolved_ += share;
        }
        resolved_ = std::max(resolved_, 1.0);
        variance_ = energy / resolved_;
    }
}

// The Gaussians in units of the scale, and each shape's evidence over exp(shift).
struct Slab::Weighing {
    Components means, variances;
    Shapes evidence;
    double shift;
};

Slab::Weighing Slab::weigh() const {
    double largest = 0, least = infinity, mean_noise = 0;
    for (const Look& look : looks_) {
        const double square = look.value * look.value;
        const double shrunk = square * variance_ / (variance_ + look.variance);
        largest = std::max(largest, shrunk);
        least = std::min(least, square + visible_);
        mean_noise += std::min(look.variance / variance_, 1.0) / length(looks_);
    }
    const double top = 0.5 * largest;
    const double rung_ratio = std::max<double>(least_rung_ratio, std::sqrt(std::sqrt(top / least)));
    static_assert(rungs == 5, "the fourth root above spans five rungs");

    // In units of the scale.
    const double precision = 1 / variance_, unit = std::sqrt(precision);
    const double centre = std::sqrt(1 - alike_spread * alike_spread);
    Components means = Components::Zero(), variances;
    means.segment<2>(1) << centre, -centre;
    variances.head<3>() << 1, alike_spread * alike_spread, alike_spread * alike_spread;
    double rung = top * precision;
    for (int i = 0; i < rungs; ++i, rung /= rung_ratio)
        variances[3 + i] = rung + visible_ * precision;

    // Products of densities, moved into their logarithms before they can underflow.
    constexpr double small = 1e-100;
    constexpr float least_exponent = -60;  // subnormal numbers would be slow
    Shapes product = Shapes::Ones(), logarithm = Shapes::Zero();
    for (const Look& look : looks_) {
        const float value = look.value * unit, noise = look.variance * precision;
        const Components inverse = (variances + noise).inverse();
        const Components density =
            inverse.sqrt() * (-0.5F * (value - means).square() * inverse).max(least_exponent).exp();
        product *= by_shape(density);
        if (product.minCoeff() < small || product.maxCoeff() > 1 / small) {
            logarithm += product.log();
            product.setOnes();
        }
    }

    // Laplace's method integrates over the log of the scale, whose posterior has these variances.
    const Shapes doubt = Shapes(0.5, alike_spread * alike_spread + mean_noise, 1) / resolved_;
    product *= (2 * pi * doubt).sqrt() / (3 * scale_range);
    product[2] *= std::pow(least_rung_ratio / rung_ratio, 3);  // a longer ladder is less likely
    const double shift = logarithm.maxCoeff();
    return {means, variances, product * (logarithm - shift).exp(), shift};
}

double Slab::log_evidence() const {
    if (looks_.empty()) return 0;
    const Weighing shapes = weigh();
    return shapes.shift + std::log(shapes.evidence.sum()) - 0.5 * visible_ * (1 / variance_) -
           0.5 * length(looks_) * std::log(2 * pi * variance_);
}

std::vector<Belief> Slab::posteriors(const std::vector<Box>& boxes) const {
    if (looks_.empty()) return {};
    const Weighing shapes = weigh();
    const double scale = std::sqrt(variance_);
    const auto component = [&](Index i) {
        return Gaussian{scale * shapes.means[i], variance_ * shapes.variances[i]};
    };
    std::vector<Belief> beliefs;
    for (Index j = 0; j < length(looks_); ++j) {
        const Box& box = boxes[j];
        const Look look = box.near(looks_[j]);
        Components density;
        for (Index i = 0; i < density.size(); ++i)
            density[i] = std::max<float>(scale * component(i).density(look, box), 1e-30F);
        const Shapes weights = shapes.evidence / shapes.evidence.sum() / by_shape(density);
        Blend blend;
        for (Index i = 0; i < density.size(); ++i) {
            Components alone = Components::Zero();
            alone[i] = density[i];
            blend.add((weights * by_shape(alone)).sum(), component(i).posterior(look, box));
        }
        beliefs.push_back(blend.belief());
    }
    return beliefs;
}

}  // namespace mcps2::model
