#include "reconstruct/units.hpp"

#include <algorithm>
#include <cmath>

#include "design/scales.hpp"
#include "vamp/scaled_problem.hpp"

namespace mcps2::reconstruction {
namespace {

// Weighting the columns by |aⱼᵀy|/‖aⱼ‖ shifts their mean log norm. If their units are arbitrary it
// does so only by chance. If x has one prior in the caller's units, it does about as much as
// weighting them by ‖aⱼ‖. The nearer of the two is taken.
bool strong_columns_carry(const Design& design, ConstVectorRef y, const Vector& equalising,
                          Context& context) {
    const Index signals = y.size() / design.rows(), parts = design.parts();
    Vector correlations(design.cols() * signals);
    design.correlate_each(y, correlations, context);
    double count = 0, mean = 0, variance = 0, total = 0, squares = 0, shift = 0, norms = 0,
           full_shift = 0;
    for (const double factor : equalising)
        if (factor > 0) ++count, mean -= std::log(factor);
    mean /= count;
    for (Index j = 0; j < design.cols(); j += parts) {
        if (equalising[j] == 0) continue;
        const double log_norm = -std::log(equalising[j]) - mean;
        const double size =
            equalising[j] * correlations.segment(j * signals, parts * signals).norm();
        variance += log_norm * log_norm * parts / count;
        total += size, squares += size * size, shift += size * log_norm;
        norms += std::exp(log_norm), full_shift += std::exp(log_norm) * log_norm;
    }
    return shift > vamp::beyond_chance * std::sqrt(variance * squares) &&
           shift / total > full_shift / norms / 2;
}

}  // namespace

Vector column_factors(const Design& design, ConstVectorRef y, const Blocks& blocks,
                      std::uint64_t seed, Context& context) {
    const Vector common = common_factors(design), equalising = equalising_factors(design);
    const bool keeps_norms = vamp::Lmmse(design, blocks, common, seed, context).is_tight() ||
                             strong_columns_carry(design, y, equalising, context);
    if (keeps_norms) return common;
    if (!design.is_implicit()) return equalising;
    // The weakest columns of an operator are what it has filtered out. Scaled up by more than this
    // beside the strongest, they would only amplify the noise.
    constexpr double most_gain = 100;
    double least = infinity;
    for (const double factor : equalising)
        if (factor > 0) least = std::min(least, factor);
    return equalising.cwiseMin(most_gain * least);
}

}  // namespace mcps2::reconstruction
