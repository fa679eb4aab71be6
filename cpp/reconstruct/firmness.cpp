#include "reconstruct/firmness.hpp"

#include <algorithm>
#include <cmath>

#include "core/special.hpp"

namespace mcps2::reconstruction {
namespace {

// Supports are firm while no more than a few blocks, and this share of the members, are faint.
constexpr double few_blocks = 3, faint_share = 0.25;

}  // namespace

double share_of_noise(double noise_std, ConstVectorRef y) {
    return std::min(y.size() * noise_std * noise_std / y.squaredNorm(), 1.0);
}

Vector inclusion_of(const Estimate& estimate, const Blocks& blocks) {
    const Vector& per_entry = estimate.marginals.inclusion;
    Vector inclusion(blocks.count(per_entry.size() / blocks.signals()));
    for (Index b = 0; b < inclusion.size(); ++b) inclusion[b] = blocks.of(per_entry, b).maxCoeff();
    return inclusion;
}

Indices strong_blocks(const Estimate& estimate, const Blocks& blocks) {
    const Vector sizes = blocks.norms(estimate.marginals.mean);
    const Vector errors = blocks.magnitudes(estimate.marginals.variance.cwiseSqrt());
    const double log_n = std::log(sizes.size() + 1.0);
    Indices strong;
    for (Index b = 0; b < sizes.size(); ++b)
        if (sizes[b] > 2 * std::sqrt(chi_squared_threshold(blocks.size(b), log_n)) * errors[b])
            strong.push_back(b);
    return strong;
}

bool is_firm(const Estimate& supports, Index n_clear, const Design& design, const Blocks& blocks,
             ConstVectorRef y) {
    const double members = inclusion_of(supports, blocks).sum();
    const double faint = members - length(strong_blocks(supports, blocks));
    const Vector sizes = blocks.norms(supports.marginals.mean);
    Vector energies = sizes.cwiseAbs2().cwiseProduct(blocks.means(design.squared_norms()));
    for (Index strongest = 0, count = 0; count + 1 <= std::min(few_blocks, members / 2); ++count) {
        energies.maxCoeff(&strongest);
        energies[strongest] = 0;
    }
    const double noise = y.size() * supports.noise_std * supports.noise_std;
    return faint <= few_blocks + faint_share * members && members <= few_blocks + 2 * n_clear &&
           noise <= firm_noise_share * std::min(energies.sum(), y.squaredNorm());
}

}  // namespace mcps2::reconstruction
