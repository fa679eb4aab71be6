#include "reconstruct/firmness.hpp"

#include <algorithm>
#include <cmath>

#include "core/special.hpp"

namespace mcps2::reconstruction {
namespace {

// There is a gap if less than this share of the members is faint. Noise is slight up to that share
// of what the strong members would give, if all had the size of their median.
constexpr double faint_share = 0.25, firm_noise_share = 0.05;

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

Indices strong_blocks(const Estimate& estimate, const Design& design, const Blocks& blocks) {
    const Vector sizes = blocks.norms(estimate.marginals.mean);
    const Vector errors = blocks.magnitudes(estimate.marginals.variance.cwiseSqrt());
    const double log_n = std::log(sizes.size() + 1.0);
    const Vector squared_norms = blocks.means(design.squared_norms());
    // The errors of an exact fit are those of rounding.
    const double noise =
        std::max(estimate.noise_std,
                 std::sqrt(epsilon * sizes.cwiseAbs2().dot(squared_norms) / design.rows()));
    Indices strong;
    for (Index b = 0; b < sizes.size(); ++b) {
        const double inflation = std::max(errors[b] * std::sqrt(squared_norms[b]) / noise, 1.0);
        const double universal = std::sqrt(chi_squared_threshold(blocks.size(b), log_n));
        if (sizes[b] > 2 * universal * inflation * errors[b]) strong.push_back(b);
    }
    return strong;
}

bool has_gap(const Candidate& candidate, const Design& design, const Blocks& blocks) {
    return length(strong_blocks(candidate, design, blocks)) > (1 - faint_share) * candidate.members;
}

bool is_firm(const Candidate& candidate, const Design& design, const Blocks& blocks) {
    if (!has_gap(candidate, design, blocks)) return false;
    // In a few rows a gap may be luck, which is no ground to drop the given level.
    if (candidate.contradicts_noise && design.rows() < candidate.members + Folds::most)
        return false;
    const Vector sizes = blocks.norms(candidate.marginals.mean);
    const Vector squared_norms = blocks.means(design.squared_norms());
    std::vector<double> energies;
    for (const Index b : strong_blocks(candidate, design, blocks))
        energies.push_back(sizes[b] * sizes[b] * squared_norms[b]);
    std::sort(energies.begin(), energies.end());
    const double noise =
        design.rows() * blocks.signals() * candidate.noise_std * candidate.noise_std;
    return noise <= firm_noise_share * length(energies) * energies[(energies.size() - 1) / 2];
}

bool is_firm_beside(const Candidate& supports, const std::vector<Candidate>& fits,
                    ConstVectorRef y) {
    const double spare_share = 1 - supports.marginals.inclusion.sum() / y.size();
    // Too few rows for a bootstrap could not choose a blend.
    const bool can_blend = y.size() >= Folds::most || supports.contradicts_noise;
    for (const Candidate& fit : fits)
        if (can_blend &&
            spare_share * std::pow(fit.noise_std / supports.noise_std, 2) < 1 - faint_share)
            return false;
    return share_of_noise(supports.noise_std, y) <= firm_noise_share;
}

}  // namespace mcps2::reconstruction
