#include "design/scales.hpp"

namespace mcps2 {
namespace {

// Of the log of a squared norm that an operator has estimated: its variance, with a margin, and
// about three standard deviations.
constexpr double estimate_scatter = 0.1, estimate_doubt = 0.9;

// The logs of the squared norms, about their mean. A zero column counts for nothing.
struct LogNorms {
    explicit LogNorms(const Vector& squared_norms) {
        const auto is_used = squared_norms.array() > 0;
        const Eigen::ArrayXd logs = is_used.select(squared_norms.array(), 1).log();
        count = std::max<Index>(is_used.count(), 1);
        mean = logs.sum() / count;
        apart = is_used.select(logs - mean, 0);
    }

    Index count;
    double mean;
    Eigen::ArrayXd apart;
};

}  // namespace

Vector step_weights(const Vector& squared_norms) {
    const LogNorms logs(squared_norms);
    return (logs.apart.min(estimate_doubt).max(-estimate_doubt) - logs.apart - logs.mean).exp();
}

Vector equalising_factors(const Design& design) {
    const LogNorms logs(design.squared_norms());
    const double scatter = logs.apart.square().sum() / logs.count;
    const double by_chance = estimate_scatter / std::max(scatter, estimate_scatter);
    const double trust = design.is_implicit() ? 1 - by_chance : 1;
    return (design.squared_norms().array() > 0)
        .select((-0.5 * (logs.mean + trust * logs.apart)).exp(), 0);
}

Vector common_factors(const Design& design) {
    const auto is_used = design.squared_norms().array() > 0;
    return is_used.cast<double>() * std::sqrt(is_used.count() / design.squared_norms().sum());
}

}  // namespace mcps2
