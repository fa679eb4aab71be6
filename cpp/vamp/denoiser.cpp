#include "vamp/denoiser.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace mcps2::vamp {
namespace {

// The grid's variances fall by this factor, or by as much more as it takes to end this factor below
// every τ. A Gaussian is hidden if it is within this factor above τ for all but this share of the
// blocks: r can hardly tell it from zero.
constexpr double grid_ratio = 4, judging_share = 0.05;
// A hidden Gaussian may have this many times the weight of the next wider one, so that it holds
// less energy.
constexpr float hidden_growth = 2.5;
// Each call of denoise makes this many EM steps. Every component gets this pseudo-count, a
// Dirichlet prior, so that its weight can grow again.
constexpr int em_steps = 3;
constexpr double pseudo_count = 0.1;
// The precision of the Gaussian prior on θ, which keeps it near 0 in a short signal.
constexpr double power_precision = 10;
// A weight or a ratio of sizes counts for nothing below this. Products of three stay within single
// precision.
constexpr float negligible = 1e-12F;

}  // namespace

ScaleMixtureDenoiser::ScaleMixtureDenoiser(Blocks blocks, std::vector<model::Box> boxes)
    : blocks_(std::move(blocks)), boxes_(std::move(boxes)) {
    weights_.setConstant(1.0F / n_components);
}

void ScaleMixtureDenoiser::denoise(const Vector& r, const Vector& variances, const Vector& sizes,
                                   model::Marginals& marginals) {
    const Vector magnitudes = blocks_.are_entries() ? r : blocks_.magnitudes(r);
    set_scales(variances, sizes);
    set_densities(magnitudes, variances);
    for (int step = 0; step < em_steps; ++step) em_step();

    Eigen::ArrayXf scores(magnitudes.size());  // ∂ log p(rⱼ)/∂ log cⱼ
    equivalent_ratios_.resize(magnitudes.size());
    for (Index b = 0, j = 0; b < magnitudes.size(); ++b) {
        const double variance = variances[b];
        const Weights weights = responsibilities(b), ratios = widest_[b] * grid_;
        const Weights cuts = (1 + ratios).inverse();  // the part of r that each component removes
        const Weights gains = weights * cuts * ratios;
        const float cut = (weights * cuts).sum(), gain = gains.sum();
        const float scatter = (weights * (cuts - cut).square()).sum();
        const double kept = cut < gain ? 1.0 - cut : gain;
        const double square = magnitudes[b] * magnitudes[b] / variance;
        scores[b] =
            static_cast<float>(0.5 * blocks_.size(b) * (square * (gains * cuts).sum() - gain));
        equivalent_ratios_[b] = static_cast<double>(gain) / cut;
        for (const Index end = j + blocks_.size(b); j < end; ++j) {
            const model::Moments moments =
                boxes_.empty()
                    ? model::Moments{kept * r[j], kept * variance + scatter * r[j] * r[j]}
                    : truncated_posterior(weights, ratios, boxes_[j].clamp({r[j], variance}),
                                          boxes_[j]);
            marginals.mean[j] = moments.mean;
            marginals.variance[j] = moments.variance;
            marginals.inclusion[j] = std::max(1 - weights[at_zero], 0.0F);
        }
    }
    scoring_step(scores);
}

// An entry has no part in its own scale, or it would count twice. The widest Gaussian holds the
// entry that is largest beside its scale.
void ScaleMixtureDenoiser::set_scales(const Vector& variances, const Vector& sizes) {
    const double unit = std::max(sizes.maxCoeff(), negligible * std::sqrt(variances.minCoeff()));
    const Eigen::ArrayXf relative = (sizes / unit).cast<float>().array().max(negligible);
    // The stride is sought in calls 1, 2, 4, 8 and so on, as the sizes get clearer.
    ++calls_;
    if ((calls_ & (calls_ - 1)) == 0) neighbours_ = Neighbours(relative);
    features_ = {2 * neighbours_.mean(relative, Neighbours::near).log(),
                 2 * neighbours_.mean(relative, Neighbours::far).log()};
    Eigen::ArrayXf logs = static_cast<float>(powers_[0]) * features_[0] +
                          static_cast<float>(powers_[1]) * features_[1];
    const Eigen::ArrayXf log_variances = (variances / (unit * unit)).cast<float>().array().log();
    logs += (2 * relative.log() - logs).maxCoeff() - log_variances;

    std::vector<float> ranked(logs.begin(), logs.end());
    const auto place = ranked.end() - 1 - static_cast<Index>(judging_share * logs.size());
    std::nth_element(ranked.begin(), place, ranked.end());
    // In a block the limit of what is hidden falls as the root of the size.
    const double hidden = grid_ratio / std::sqrt(blocks_.mean_width() * blocks_.signals());
    const double top = std::max<double>(std::exp(*place), hidden);
    logs += static_cast<float>(std::log(top)) - *place;
    widest_ = logs.exp().min(1 / (negligible * negligible)).max(negligible);
    const double span = grid_ratio * widest_.maxCoeff();
    const double ratio = std::max(grid_ratio, std::pow(span, 1.0 / (n_gaussians - 1)));
    grid_.setZero();
    for (Index k = 0; k < n_gaussians; ++k) grid_[k] = static_cast<float>(std::pow(ratio, -k));
    n_visible_ = std::max<Index>((grid_ >= static_cast<float>(hidden / top)).count(), 1);
}

void ScaleMixtureDenoiser::set_densities(const Vector& magnitudes, const Vector& variances) {
    densities_.resize(n_components, magnitudes.size());
    for (Index b = 0; b < magnitudes.size(); ++b) {
        const Weights ratios = widest_[b] * grid_;
        Weights densities;
        if (boxes_.empty()) {
            const auto square = static_cast<float>(magnitudes[b] * magnitudes[b] / variances[b]);
            const Weights costs = (1 + ratios).log() + square / (1 + ratios);
            densities = (0.5F * blocks_.size(b) * (costs.minCoeff() - costs))
                            .max(2 * std::log(negligible))
                            .exp();
            densities[at_bound] = 0;
        } else {
            const model::Box& box = boxes_[b];
            const model::Cavity cavity = box.clamp({magnitudes[b], variances[b]});
            const auto density = [&](double mean, double ratio) {
                const model::Gaussian component{mean, ratio * cavity.variance};
                return static_cast<float>(component.density(cavity, box) *
                                          std::sqrt(cavity.variance * (1 + ratios[0])));
            };
            for (Index k = 0; k <= at_zero; ++k) densities[k] = density(0, ratios[k]);
            densities[at_bound] =
                box.hi == infinity
                    ? 0
                    : (density(box.hi, 0) + density(box.lo < 0 ? box.lo : box.hi, 0)) / 2;
            densities[0] = std::max(densities[0], negligible * negligible);
        }
        densities_.col(b) = densities;
    }
}

ScaleMixtureDenoiser::Weights ScaleMixtureDenoiser::responsibilities(Index b) const {
    const Weights joint = densities_.col(b) * weights_;
    return joint * (1 / joint.sum());
}

void ScaleMixtureDenoiser::em_step() {
    Eigen::Array<double, n_components, 1> counts;
    counts.setConstant(pseudo_count);
    for (Index b = 0; b < densities_.cols(); ++b) counts += responsibilities(b).cast<double>();
    weights_ = (counts / counts.sum()).cast<float>();
    cap_hidden_weights();
}

// r cannot tell many tiny entries from noise. So a hidden Gaussian gets weight only as far as the
// next wider one has: an image has entries of all sizes, and a sparse signal has not.
void ScaleMixtureDenoiser::cap_hidden_weights() {
    for (Index k = n_visible_; k < n_gaussians; ++k) {
        const float excess = std::max(weights_[k] - hidden_growth * weights_[k - 1], 0.0F);
        weights_[k] = std::min(weights_[k], hidden_growth * weights_[k - 1]);
        weights_[at_zero] += excess;
    }
}

// A Newton step with the outer products of the scores for the information (Berndt, Hall, Hall and
// Hausman, 1974), over θ ≥ 0. The features are centred, since π takes care of the overall scale.
// The powers add up to 1 at most, or sizes would feed on themselves.
void ScaleMixtureDenoiser::scoring_step(const Eigen::ArrayXf& scores) {
    const Eigen::ArrayXf information = scores.square() + negligible;
    std::array<Eigen::ArrayXf, 2> slopes;
    std::array<double, 2> curvatures, targets;
    for (const int i : {0, 1})
        slopes[i] =
            scores * (features_[i] - (information * features_[i]).sum() / information.sum());
    const double coupling = (slopes[0] * slopes[1]).sum();
    for (const int i : {0, 1}) {
        const double own = slopes[i].square().sum();
        curvatures[i] = own + power_precision;
        targets[i] = slopes[i].sum() + own * powers_[i] + coupling * powers_[1 - i];
    }
    // The free maximum, and then that along each edge of the triangle that it lies beyond.
    const double first = (targets[0] * curvatures[1] - targets[1] * coupling) /
                         (curvatures[0] * curvatures[1] - coupling * coupling);
    if (!std::isfinite(first)) return;
    powers_[1] = std::max((targets[1] - coupling * std::max(first, 0.0)) / curvatures[1], 0.0);
    powers_[0] = std::max((targets[0] - coupling * powers_[1]) / curvatures[0], 0.0);
    if (powers_[0] + powers_[1] > 1) {
        powers_[0] = std::clamp((targets[0] - targets[1] + curvatures[1] - coupling) /
                                    (curvatures[0] + curvatures[1] - 2 * coupling),
                                0.0, 1.0);
        powers_[1] = 1 - powers_[0];
    }
}

model::Moments ScaleMixtureDenoiser::truncated_posterior(const Weights& weights,
                                                         const Weights& ratios,
                                                         const model::Cavity& cavity,
                                                         const model::Box& box) const {
    model::MixtureMoments posterior;
    for (Index k = 0; k <= at_zero; ++k)
        if (weights[k] > negligible)
            posterior.add(weights[k],
                          model::Gaussian{0, ratios[k] * cavity.variance}.posterior(cavity, box));
    if (weights[at_bound] > negligible) {
        const double sign = box.lo < 0 ? std::tanh(box.hi * cavity.value / cavity.variance) : 1;
        posterior.add(weights[at_bound], {sign * box.hi, (1 - sign * sign) * box.hi * box.hi});
    }
    return posterior.moments();
}

}  // namespace mcps2::vamp
