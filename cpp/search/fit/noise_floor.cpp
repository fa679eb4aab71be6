#include "search/fit/noise_floor.hpp"

#include "core/limits.hpp"
#include "linalg/linalg.hpp"
#include "linalg/pivots.hpp"
#include "model/significance.hpp"

namespace mcps2::recovery {
namespace {

// The signal may leave this many times its expected part in the residual.
constexpr double leak_margin = 2;
// The model takes half of the rows, and up to nine tenths while the signal's part exceeds a tenth
// of the residual.
constexpr double least_row_share = 0.5, most_row_share = 0.9, harmless_leak = 0.1;
// This many columns of a pool are searched for a like one.
constexpr Index n_probed = 32;

}  // namespace

bool NoiseFloor::is_promising(const Pool& pool) {
    const NormalisedProblem& problem = pool.problem();
    if (problem.design.cols() * problem.blocks.signals() < problem.known.rows) return true;
    Vector products(pool.n_columns()), scratch;
    for (Index j = 0; j < std::min(n_probed, pool.n_columns()); ++j) {
        pool.gram_column(j, products, scratch);
        products[j] = 0;
        if (products.cwiseAbs2().maxCoeff() > problem.plan.least_coherence(1)) return true;
    }
    return false;
}

NoiseFloor::NoiseFloor(const Pool& pool, Context& context)
    : pool_(pool),
      rows_(pool.problem().known.rows / pool.blocks().signals()),
      correlations_(pool.Aty),
      distances_((pool.scale.array() > 0).cast<double>()),
      known_(pool.n_columns()) {
    const Index capacity = std::min<Index>(most_row_share * rows_, pool.n_columns());
    require_memory(static_cast<double>(capacity) * pool.n_columns(), "recover's noise floor");
    factor_.resize(pool.n_columns(), capacity);
    row_.resize(capacity);
    for (Index j = 0; j < pool.n_columns(); ++j)
        if (pool.is_optional[j] == 0) take(j);
    if (rank_ == capacity || !(distances_.sum() > 0)) return;

    const double most_signal = leak_margin * rss_ / distances_.sum();
    // The Gram matrix gives an RSS to half of the digits.
    const auto leak = [&] {
        return most_signal * std::max(distances_.sum(), 0.0) + std::sqrt(epsilon);
    };
    while (rank_ < least_row_share * rows_ || leak() > harmless_leak * rss_)
        if (!take_farthest(context)) break;
    // Signal and noise fluctuate together, as one χ² variable.
    const double both = rss_ / chi_squared_threshold(freedom(), model::significance_margin);
    variance_ = std::max(both - leak() / freedom(), 0.0);
}

// Dependent rows confine y to their range, which the model would come to span.
bool NoiseFloor::fills_the_rows(Context& context) {
    if (variance_ == 0) return false;
    while (take_farthest(context)) continue;
    return !context.expired() && rss_ > 0.5 * variance_ * freedom();
}

double NoiseFloor::freedom() const { return pool_.blocks().signals() * (rows_ - rank_); }

bool NoiseFloor::take_farthest(Context& context) {
    const double* distances = distances_.data();
    const double* end = distances + distances_.size();
    const Index farthest = std::max_element(distances, end) - distances;
    return !context.expired() && take(farthest);
}

bool NoiseFloor::take(Index column) {
    if (rank_ == factor_.cols() || !(distances_[column] > updated_pivot_floor)) return false;
    const double scale = 1 / std::sqrt(distances_[column]);
    auto own = factor_.col(rank_);
    pool_.gram_column(column, own, scratch_);
    for (Index i = 0; i < rank_; ++i) row_[i] = factor_(column, i);
    multiply(factor_.leftCols(rank_), row_.head(rank_), known_);
    own = scale * (own - known_);
    for (Index t = 0; t < correlations_.cols(); ++t) {
        const double projection = scale * correlations_(column, t);
        correlations_.col(t) -= projection * own;
        rss_ -= projection * projection;
    }
    distances_ -= own.cwiseAbs2();
    ++rank_;
    return true;
}

}  // namespace mcps2::recovery
