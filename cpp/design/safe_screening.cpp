#include "design/safe_screening.hpp"

#include "design/columns.hpp"
#include "linalg/linalg.hpp"

namespace mcps2 {
namespace {

// A residual joins the basis if this share of its norm is orthogonal to it. A smaller one would
// magnify the rounding errors of its pass.
constexpr double least_new_share = 1e-5;
// Fetching a column takes up to this many times as long as a pass spends on it, since the entries
// of a row-major matrix miss the cache.
constexpr Index fetch_over_pass = 32;

}  // namespace

SafeScreening::SafeScreening(const Design& design) : design_(design) {}

void SafeScreening::record(ConstVectorRef r,
                           const Eigen::Ref<const Vector, 0, Eigen::InnerStride<>>& g) {
    if (!design_.has_exact_norms()) return;
    if (n_recorded_ == 0) {
        residuals_.resize(r.size(), passes_kept);
        passes_.resize(g.size(), passes_kept);
        norms_ = design_.squared_norms().cwiseSqrt();
    }
    const Index slot = n_recorded_++ % passes_kept;
    residuals_.col(slot) = r;
    passes_.col(slot) = g;
    basis_.resize(0, 0);
}

// Modified Gram-Schmidt, from the latest residual back.
void SafeScreening::orthonormalise() {
    const Index count = std::min(n_recorded_, passes_kept);
    basis_.resize(design_.rows(), count);
    mixing_.setZero(count, count);
    for (Index i = 0; i < count; ++i) {
        const Index slot = (n_recorded_ - 1 - i) % passes_kept;
        auto q = basis_.col(i) = residuals_.col(slot);
        mixing_(slot, i) = 1;
        for (Index k = 0; k < i; ++k) {
            const double overlap = basis_.col(k).dot(q);
            q -= overlap * basis_.col(k);
            mixing_.col(i) -= overlap * mixing_.col(k);
        }
        const double norm = q.norm();
        const double scale = norm > least_new_share * residuals_.col(slot).norm() ? 1 / norm : 0;
        q *= scale;
        mixing_.col(i) *= scale;
    }
}

// Finds c, and returns ‖e‖ with an allowance for rounding. The bound holds for any c.
double SafeScreening::project(ConstVectorRef r) {
    if (basis_.size() == 0) orthonormalise();
    weights_.setZero(basis_.cols());
    for (Index k = 0; k < basis_.cols(); ++k) weights_ += basis_.col(k).dot(r) * mixing_.col(k);
    rest_ = r;
    double magnitude = r.norm();
    for (Index k = 0; k < basis_.cols(); ++k) {
        rest_ -= weights_[k] * residuals_.col(k);
        magnitude += std::abs(weights_[k]) * residuals_.col(k).norm();
    }
    return rest_.norm() + (r.size() + 2 * passes_kept) * epsilon * magnitude;
}

bool SafeScreening::proves_within(ConstVectorRef r, double scale, const Vector& lower,
                                  const Vector& upper, double margin) {
    if (n_recorded_ == 0) return false;
    const double radius = project(r) + margin;
    estimate_.resize(design_.cols());
    multiply(passes_.leftCols(weights_.size()), weights_, estimate_);
    const auto excess = (estimate_ - scale * upper).cwiseMax(scale * lower - estimate_);
    return std::isfinite(radius) && (excess + radius * norms_).maxCoeff() < 0;
}

// Fetches the columns that the bound leaves in doubt. Returns false if a pass costs less.
bool SafeScreening::correlate_in_doubt(ConstVectorRef r, const Vector& thresholds, double margin,
                                       Vector& g, Context& context) {
    if (n_recorded_ == 0) return false;
    const double radius = project(r) + margin;
    const Index most = std::min(design_.cols() / fetch_over_pass, design_.columns_per_pass());
    if (design_.cols() - (radius * norms_.array() < thresholds.array()).count() > most)
        return false;
    multiply(passes_.leftCols(weights_.size()), weights_, g);
    Indices in_doubt;
    for (Index j = 0; j < g.size() && length(in_doubt) <= most; ++j)
        if (!(std::abs(g[j]) + radius * norms_[j] < thresholds[j])) in_doubt.push_back(j);
    if (length(in_doubt) > most) return false;
    const auto columns = design_.working_set();
    columns->update({}, in_doubt, context);
    Vector exact(columns->size());
    columns->correlate(r, exact);
    put(exact, in_doubt, g);
    return true;
}

bool SafeScreening::correlate(ConstVectorRef r, const Vector& thresholds, double margin, Vector& g,
                              Context& context) {
    g.resize(design_.cols());
    if (correlate_in_doubt(r, thresholds, margin, g, context)) return false;
    design_.correlate(r, g, context);
    record(r, g);
    return true;
}

}  // namespace mcps2
