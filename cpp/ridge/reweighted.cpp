#include "ridge/reweighted.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "ridge/fista.hpp"
#include "vamp/neighbours.hpp"

namespace mcps2::ridge {
namespace {

// A power of ½ would be like the Lasso, and a little more spares the large entries. The floor lets
// an entry grow where all are zero.
constexpr float weight_power = 0.6F, weight_floor = 0.02F;
// λ falls by this factor in a stage, from two such factors above the mean eigenvalue.
constexpr double stage_factor = 3;
// The last λ gets this many stages to converge, and is reported if it does not.
constexpr Index last_stages = 10;
// An error has changed if it has by this share.
constexpr double least_change = 0.01;

// The regressions on some rows, for falling λ.
class Path {
   public:
    Path(const vamp::ScaledProblem& problem, Vector mask)
        : lmmse_(problem.lmmse), fista_(lmmse_, problem.y, std::move(mask), &problem) {}

    const Fista& fista() const { return fista_; }
    double first_lambda() const { return stage_factor * stage_factor * lmmse_.mean_eigenvalue(); }

    bool descend(double lambda) {
        const bool has_converged = fista_.descend([&] { return lambdas(lambda); });
        neighbours_ = vamp::Neighbours(relative_sizes());
        return has_converged;
    }

    // λ/gⱼ for each entry.
    Vector lambdas(double lambda) const {
        const Eigen::ArrayXf sizes = relative_sizes();
        const Eigen::ArrayXf squares = sizes.square() + weight_floor +
                                       neighbours_.mean(sizes, vamp::Neighbours::near).square();
        return lmmse_.blocks().per_entry(lambda *
                                         (-weight_power * squares.log()).exp().cast<double>());
    }

   private:
    Eigen::ArrayXf relative_sizes() const {
        const Vector sizes = lmmse_.blocks().magnitudes(fista_.x());
        if (!(sizes.mean() > 0)) return Eigen::ArrayXf::Ones(sizes.size());
        return (sizes / sizes.mean()).cast<float>();
    }

    vamp::Lmmse& lmmse_;
    Fista fista_;
    vamp::Neighbours neighbours_;
};

// The trace of the hat matrix H, from one vector z of random signs (Girard, 1989). The least
// objective of a regression on z is zᵀ(I − H)z.
double degrees_of_freedom(vamp::Lmmse& lmmse, const Vector& lambdas, std::uint64_t seed) {
    const Vector signs = Randomness(seed, 3).signs(lmmse.rows());
    Fista fista(lmmse, signs, Vector::Ones(signs.size()), nullptr);
    fista.descend([&] { return lambdas; });
    const double objective = fista.residual().squaredNorm() + lambdas.dot(fista.x().cwiseAbs2());
    return std::max(signs.size() - objective, 1.0);
}

// γτ/(γ + τ), for the one cavity variance τ at which the gains γ/(γ + τ) add up to the degrees of
// freedom. The sum is convex in τ, so Newton's method rises to it from the least τ.
Vector posterior_variances(const Vector& gamma, double freedom, double least_tau) {
    if (!(gamma.minCoeff() > 0)) return gamma;
    double tau = least_tau;
    for (double rise = infinity; rise > least_change * tau; tau += std::max(rise, 0.0)) {
        const Eigen::ArrayXd totals = gamma.array() + tau, gains = gamma.array() / totals;
        rise = (gains.sum() - freedom) / (gains / totals).sum();
    }
    return gamma.array() * tau / (gamma.array() + tau);
}

}  // namespace

// The held-out error is a mean magnitude, since a few rows may be beyond any prediction. A given
// noise level is believed: λ falls for as long as the fit leaves more, and improves.
Trial choose_lambda(const vamp::ScaledProblem& problem, const Vector& mask) {
    Context& context = problem.lmmse.context();
    const Vector held = (1 - mask.array()) / (mask.size() - mask.sum());
    const double allowed = problem.noise_variance.value_or(infinity);
    Path path(problem, mask);
    const auto stages = static_cast<Index>(-std::log(epsilon) / std::log(stage_factor));
    Trial trial;
    double lambda = path.first_lambda(), least_error = infinity, last_misfit = infinity;
    for (Index stage = 0; stage < stages; ++stage, lambda /= stage_factor) {
        path.descend(lambda);
        context.report({"reweighting", stage + 1, stages});
        const Vector sizes = path.fista().residual().cwiseAbs();
        const double error = held.dot(sizes), misfit = mask.dot(sizes.cwiseAbs2()) / mask.sum();
        if (error > (1 + least_change) * least_error && last_misfit <= allowed) break;
        trial.x = path.fista().x(), trial.lambda = lambda;
        const bool is_spent = misfit > (1 - stage_factor * least_change) * last_misfit ||
                              misfit < std::min(allowed, least_change * error * error);
        if (context.expired() || (is_spent && error > (1 - least_change) * least_error)) break;
        least_error = std::min(least_error, error), last_misfit = misfit;
    }
    trial.n_iter = path.fista().n_iter();
    return trial;
}

// What the held-out rows say would reach x too slowly at a small λ, so the path starts again. The
// fit is a posterior mean for γⱼ = scale·gⱼ/λ, and the marginal likelihood is stationary where that
// scale is σ². It asks for too small a λ, since g has been fitted too, and held-out rows for too
// large a one, since they do not count the misfit of the others. The last stage takes the geometric
// mean.
Reweighted reweighted_ridge(const vamp::ScaledProblem& problem, double lambda, std::uint64_t seed) {
    vamp::Lmmse& lmmse = problem.lmmse;
    Path path(problem, Vector::Ones(lmmse.rows()));
    for (double above = path.first_lambda(); above > (1 + least_change) * lambda;
         above /= stage_factor)
        path.descend(above);
    path.descend(lambda);

    const Fista& fista = path.fista();
    const Vector lambdas = path.lambdas(lambda);
    const double freedom = degrees_of_freedom(lmmse, lambdas, seed);
    const double rss = fista.residual().squaredNorm();
    const double spare_rows = std::max(lmmse.rows() - freedom, 1.0), noise = rss / spare_rows;
    const double scale = lambdas.dot(fista.x().cwiseAbs2()) / freedom;
    const double believed = std::min(noise, problem.noise_variance.value_or(infinity));
    const Vector variances = posterior_variances(scale * lambdas.cwiseInverse(), freedom,
                                                 noise * lmmse.cols() / lmmse.trace());
    // A stage that runs out of steps does no harm if it has moved x little beside its error.
    bool is_done = !(scale > 0);
    for (Index stage = 0; stage < last_stages && !is_done; ++stage) {
        const Vector before = fista.x();
        is_done = path.descend(lambda * std::sqrt(believed / scale)) ||
                  (fista.x() - before).squaredNorm() <= least_change * variances.sum();
    }
    const bool contradicts_noise =
        vamp::exceeds_noise(rss, spare_rows, problem.noise_variance.value_or(infinity));
    return {fista.x(),
            variances,
            noise,
            contradicts_noise,
            is_done ? Status::converged : Status::stalled,
            fista.n_iter()};
}

// Entries of the variance signal/trace(AᵀA) and the noise would give y its unit norm.
Vector plain_ridge(const vamp::ScaledProblem& problem, const Vector& mask, double noise_variance) {
    const double signal = std::max(1 - noise_variance * mask.size(), epsilon);
    const Vector lambdas =
        Vector::Constant(problem.lmmse.cols(), noise_variance * problem.lmmse.trace() / signal);
    Fista fista(problem.lmmse, problem.y, mask, &problem);
    fista.descend([&] { return lambdas; });
    return fista.x();
}

}  // namespace mcps2::ridge
