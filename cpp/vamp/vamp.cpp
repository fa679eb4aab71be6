#include "vamp/vamp.hpp"

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/random.hpp"
#include "core/special.hpp"
#include "vamp/denoiser.hpp"

namespace mcps2::vamp {
namespace {

constexpr Index most_iterations = 300;
// VAMP has converged when the mean squared change of r₁ is this share of v₁, or when v₁ is this
// share of the mean square of r₁, as it gets without noise.
constexpr double settled_change = 1e-3, exact_variance = 1e-18;
// It stalls after this many iterations that bring neither the change nor v₁ below this share of
// their least.
constexpr Index fruitless_iterations = 20;
constexpr double progress_share = 0.95;
// Unless the rows are orthogonal, which makes iterations cheap, a posterior is cut short if it is
// not consistent after this many products.
constexpr Index untested_products = 100;

// Damping: r₁ moves by a share of its change. The share falls when a change reverses the last, or
// v₁ rises by more than that factor would undo. It recovers otherwise.
constexpr double heaviest_damping = 0.1;
constexpr double damping_cut = 0.6, damping_recovery = 1.1;

// The ridge stays within this factor of the mean eigenvalue, either way.
constexpr double least_ridge = 1e-10;
// α₁ stays below this, which keeps r₂ finite.
constexpr double most_onsager = 0.98;

// A sparse signal has at most this many degrees of freedom per significant entry. An image has
// about five.
constexpr double parameters_per_significant = 1.6;

// In is_consistent, the simulated noise has this share of its real size: enough to hide what is
// negligible beside it.
constexpr double probing_noise = 0.1;
// The kurtosis, over a Gaussian's, that is put down to the model.
constexpr double tolerated_kurtosis = 1.25;

double mean_square(const Vector& v) { return v.squaredNorm() / v.size(); }

class Vamp {
   public:
    Vamp(const ScaledProblem& problem, std::optional<double> given)
        : problem_(problem),
          given_(given),
          lmmse_(problem.lmmse),
          denoiser_(lmmse_.blocks(), problem.boxes),
          regression_(lmmse_.no_regression()),
          r2_(Vector::Zero(lmmse_.cols())),
          ridge_(first_noise_share * lmmse_.mean_eigenvalue()) {
        current_.marginals = model::Marginals::zero(lmmse_.cols());
        if (given_) set_ridge(*given_ * lmmse_.trace());
    }

    Result run(Goal goal, std::uint64_t seed) {
        bool is_trusted = goal != Goal::posterior || lmmse_.is_tight();
        const Index last_untested = lmmse_.n_products() + untested_products;
        Result best;
        double least_change = infinity, change_to_beat = infinity, variance_to_beat = infinity;
        Index done = 0, last_progress = 0;
        Status status = Status::stalled;
        while (done < most_iterations && done - last_progress < fruitless_iterations) {
            const double change = lmmse_step(done++ == 0);
            if (!std::isfinite(change)) break;
            denoising_step(done == 1);
            if (goal != Goal::ranking) lmmse_.context().report({"messages", done, most_iterations});
            if (change <= settled_change * v1_ || is_exact() ||
                (goal == Goal::ranking && current_.is_sparse()))
                status = Status::converged;
            if (lmmse_.context().expired()) status = Status::time_limit;
            if (change < least_change || status == Status::converged) {
                least_change = change;
                best = snapshot();
            }
            if (status != Status::stalled) break;
            if (!is_trusted && lmmse_.n_products() > last_untested) {
                is_trusted = is_consistent(problem_, current_, seed);
                best.is_cut_short = !is_trusted;
                if (!is_trusted) break;
            }
            for (const auto& [value, to_beat] :
                 {std::pair(change, &change_to_beat), std::pair(v1_, &variance_to_beat)})
                if (value < *to_beat) {
                    *to_beat = progress_share * value;
                    last_progress = done;
                }
        }
        if (least_change == infinity) best = current_;
        if (status == Status::stalled && is_within_em_jitter(least_change))
            status = Status::converged;
        best.status = status;
        // Until then the residual is mostly signal.
        best.contradicts_noise &= status == Status::converged;
        best.n_iter = done;
        return best;
    }

   private:
    // EM learns the prior from block_size times fewer blocks than there are entries, so its weights
    // jitter that much more, and the change may never fall to settled_change. Stopping at this
    // looser tolerance at once would cost some 0.4 dB, so it applies only once progress has ended.
    bool is_within_em_jitter(double change) const {
        const double block_size = lmmse_.blocks().mean_width() * lmmse_.blocks().signals();
        return block_size > 1 && change <= settled_change * block_size * v1_;
    }

    bool is_exact() const { return v1_ <= exact_variance * mean_square(r1_); }

    // Updates r₁ and v₁, with damping. Returns the mean squared change of r₁, plus the squared
    // change of √v₁.
    double lmmse_step(bool is_first) {
        const double m = lmmse_.rows(), n = lmmse_.cols();
        Vector residual;
        lmmse_.apply(r2_, residual);
        residual = problem_.y - residual;
        // A regression that continues the last one need only get half way.
        lmmse_.regress(residual, ridge_, is_first ? Lmmse::accuracy : 1, regression_);
        const double alpha2 = lmmse_.divergence(ridge_), determined = std::max(1 - alpha2, epsilon);

        // σ² and v₁ are estimated from the residual and the step, as in MacKay's fixed point
        // (Bayesian interpolation, 1992).
        const double rss = (residual - regression_.image).squaredNorm();
        const double spare_rows = std::max(m - n * determined, m * least_ridge);
        const double measured = rss / spare_rows;
        // Held to a level, the residual is only as exact as the iteration.
        const double unsettled = settled_change * v1_ * lmmse_.trace();
        current_.contradicts_noise = given_ && exceeds_noise(rss - unsettled, spare_rows, *given_);
        current_.noise_variance = given_.value_or(measured);
        Vector change = r2_ + regression_.x / determined;
        // v₁ cannot be less than it would be if all the other entries were known.
        const double least_variance = current_.noise_variance * n / lmmse_.trace();
        const double variance = std::max(
            {least_variance, mean_square(regression_.x) * alpha2 / (determined * determined),
             0.1 * exact_variance * mean_square(change), exact_variance * exact_variance});
        if (is_first) {
            r1_ = std::move(change);
            v1_ = variance;
            last_change_.setZero(r1_.size());
            return mean_square(r1_) + variance;
        }
        change -= r1_;
        adapt_damping(change, variance);
        const double widening = std::sqrt(variance) - std::sqrt(v1_);
        r1_ += damping_ * change;
        v1_ = std::pow(std::sqrt(v1_) + damping_ * widening, 2);
        last_change_ = std::move(change);
        return mean_square(last_change_) + widening * widening;
    }

    void adapt_damping(const Vector& change, double variance) {
        if (change.dot(last_change_) < 0 || damping_cut * variance > v1_)
            damping_ = std::max(damping_cut * damping_, heaviest_damping);
        else
            damping_ = std::min(damping_recovery * damping_, 1.0);
    }

    // Updates the marginals, r₂ and the ridge σ²/v₂, where v₂ = v₁·α₁/(1 − α₁).
    void denoising_step(bool is_first) {
        const Blocks& blocks = lmmse_.blocks();
        const model::Marginals& last = current_.marginals;
        const Vector sizes = blocks.magnitudes(
            is_first ? r1_ : Vector((last.mean.cwiseAbs2() + last.variance).cwiseSqrt()));
        denoiser_.denoise(r1_, Vector::Constant(sizes.size(), v1_), sizes, current_.marginals);
        const double onsager =
            std::clamp(current_.marginals.variance.mean() / v1_, least_ridge, most_onsager);
        r2_ = (current_.marginals.mean - onsager * r1_) / (1 - onsager);
        current_.degrees_of_freedom = onsager * lmmse_.cols();
        count_significant();
        set_ridge(current_.noise_variance * (1 - onsager) / (onsager * v1_));
    }

    void set_ridge(double ridge) {
        const double unit = lmmse_.mean_eigenvalue();
        ridge_ = std::clamp(ridge, least_ridge * unit, unit / least_ridge);
    }

    // The universal threshold √(2·v₁·log n) is exceeded by about one block of pure noise.
    void count_significant() {
        const Blocks& blocks = lmmse_.blocks();
        const Vector norms = blocks.norms(r1_);
        const double log_n = std::log(norms.size() + 1.0);
        current_.n_significant = current_.significant_entries = 0;
        for (Index b = 0; b < norms.size(); ++b) {
            const Index size = blocks.size(b);
            if (!(norms[b] * norms[b] > chi_squared_threshold(size, log_n) * v1_)) continue;
            ++current_.n_significant;
            current_.significant_entries += size;
        }
    }

    Result snapshot() const {
        Result result = current_;
        for (Index j = 0; j < length(problem_.boxes); ++j)
            result.contradicts_box |=
                std::abs(r1_[j]) - problem_.boxes[j].hi > box_contradiction * std::sqrt(v1_);
        return result;
    }

    const ScaledProblem& problem_;
    std::optional<double> given_;  // σ²
    Lmmse& lmmse_;
    ScaleMixtureDenoiser denoiser_;
    Lmmse::Regression regression_;
    Vector r2_, r1_, last_change_;
    double v1_ = 0;
    double ridge_;  // σ²/v₂
    double damping_ = 1.0;
    Result current_;
};

}  // namespace

bool Result::is_sparse() const {
    return degrees_of_freedom <= parameters_per_significant * significant_entries;
}

Result iterate(const ScaledProblem& problem, Goal goal, std::uint64_t seed,
               std::optional<double> noise_variance) {
    // This counts the denoiser's densities and the vectors of the regression too.
    constexpr double vectors = 30;
    require_memory(vectors * problem.lmmse.cols(), "the vectors of message passing");
    return Vamp(problem, noise_variance).run(goal, seed);
}

// It sends a simulated error, which is largest where the signal is, and simulated noise through one
// LMMSE step, and measures the kurtosis of the error of r₁.
bool is_consistent(const ScaledProblem& problem, const Result& result, std::uint64_t seed) {
    Lmmse& lmmse = problem.lmmse;
    const model::Marginals& marginals = result.marginals;
    const double n = lmmse.cols();
    const double variance = marginals.variance.sum() / (n - result.degrees_of_freedom);  // v₂
    Randomness random(seed, 1);
    Vector error = (marginals.mean.cwiseAbs2() + marginals.variance).cwiseSqrt();
    if (!(variance > 0 && error.norm() > 0)) return false;
    error = std::sqrt(n) * error.normalized().cwiseProduct(random.signs(lmmse.cols()));

    const double unit = lmmse.mean_eigenvalue();
    const double ridge =
        std::clamp(result.noise_variance / variance, least_ridge * unit, unit / least_ridge);
    Vector target;
    lmmse.apply(error, target);
    target += probing_noise * std::sqrt(ridge) * random.signs(lmmse.rows());
    Lmmse::Regression regression = lmmse.no_regression();
    lmmse.regress(target, ridge, Lmmse::accuracy * lmmse.divergence(ridge), regression);
    const Vector squares = (regression.x - regression.x.dot(error) / n * error).cwiseAbs2();
    // The entries of a block share their chance.
    const double count = n / (lmmse.blocks().mean_width() * lmmse.blocks().signals());
    const double gaussian = 3 * std::pow(squares.mean(), 2);
    const double standard_error = std::sqrt(24 / count) / 3;
    return mean_square(squares) <= (tolerated_kurtosis + beyond_chance * standard_error) * gaussian;
}

}  // namespace mcps2::vamp
