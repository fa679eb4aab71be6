#include "vamp/neighbours.hpp"

#include <cmath>

namespace mcps2::vamp {
namespace {

// Adds the numerator and the denominator of mⱼ along one axis, by a recursion from either end.
void add_axis(const Eigen::ArrayXf& sizes, Index stride, float decay, Eigen::ArrayXf& sums,
              Eigen::ArrayXf& weights) {
    const Index n = sizes.size();
    for (const bool forwards : {true, false}) {
        if (stride == 1) {
            float sum = 0, weight = 0;
            for (Index i = 0; i < n; ++i) {
                const Index j = forwards ? i : n - 1 - i;
                sums[j] += sum, weights[j] += weight;
                sum = decay * sum + sizes[j], weight = decay * weight + 1;
            }
            continue;
        }
        Eigen::ArrayXf sum = Eigen::ArrayXf::Zero(stride);
        float weight = 0;
        for (Index i = 0; i < n; i += stride, weight = decay * weight + 1) {
            const Index first = forwards ? i : n - stride - i;
            for (Index j = 0; j < stride; ++j) {
                sums[first + j] += sum[j], weights[first + j] += weight;
                sum[j] = decay * sum[j] + sizes[first + j];
            }
        }
    }
}

}  // namespace

// Dividing by the wide mean removes the likeness that any short lag would show. A stride is also a
// peak: the lags beside it are less alike.
Neighbours::Neighbours(const Eigen::ArrayXf& sizes) {
    const Index n = sizes.size();
    const Eigen::ArrayXf total = sizes + mean(sizes, far);
    Eigen::VectorXf contrast = (total > 0).select(sizes / total, 0);
    contrast.array() -= contrast.mean();
    const auto covariance = [&](Index lag) {
        return contrast.head(n - lag).dot(contrast.tail(n - lag));
    };
    // The universal threshold of √(2·log n) standard errors.
    const double chance = covariance(0) * std::sqrt(2 * std::log(n) / n);
    double best = chance;
    for (Index lag = 2; 2 * lag < n; ++lag) {
        if (n % lag != 0) continue;
        const double value = covariance(lag);
        if (value > best && value > covariance(lag - 1) + chance / 2) best = value, stride_ = lag;
    }
}

Eigen::ArrayXf Neighbours::mean(const Eigen::ArrayXf& sizes, float decay) const {
    if (sizes.size() == 1) return sizes;
    Eigen::ArrayXf sums = Eigen::ArrayXf::Zero(sizes.size()), weights = sums;
    add_axis(sizes, 1, decay, sums, weights);
    if (stride_ > 0) add_axis(sizes, stride_, decay, sums, weights);
    return sums / weights;
}

}  // namespace mcps2::vamp
