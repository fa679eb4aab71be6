#include "design/dense.hpp"
#include "model/quadrature.hpp"
#include "vamp/denoiser.hpp"
#include "vamp/vamp.hpp"

using namespace mcps2;
using namespace mcps2::testing;

BOOST_AUTO_TEST_SUITE(message_passing)

// An entry is zero, on the upper bound, or N(0, 1) truncated to the box.
struct Prior {
    model::Box box;
    double at_bound, gaussian;

    Vector draw(Index n) const {
        std::mt19937 engine(1);
        std::normal_distribution<double> normal;
        Vector x = Vector::Zero(n);
        for (double& entry : x) {
            const double uniform = std::generate_canonical<double, 32>(engine);
            if (uniform < at_bound) entry = box.hi;
            if (uniform < 1 - gaussian) continue;
            do entry = normal(engine);
            while (entry < box.lo || entry > box.hi);
        }
        return x;
    }

    Quadrature posterior(const model::Cavity& cavity) const {
        Quadrature sums{cavity};
        sums.add_point(1 - at_bound - gaussian, 0);
        if (at_bound > 0) sums.add_point(at_bound, box.hi);
        sums.add_gaussian(gaussian, {0, 1}, box, 200);
        return sums;
    }
};

BOOST_AUTO_TEST_CASE(the_denoiser_learns_the_posterior_of_the_true_prior) {
    constexpr Index n = 4000;
    constexpr double variance = 0.04;
    for (const Prior prior :
         {Prior{{}, 0, 0.2}, Prior{{0, infinity}, 0, 0.2}, Prior{{0, 1.5}, 0.1, 0.1}}) {
        const Vector r = prior.draw(n) + std::sqrt(variance) * gaussian(n, 1, 2);
        vamp::ScaleMixtureDenoiser denoiser({},
                                            std::vector(prior.box.is_open() ? 0 : n, prior.box));
        model::Marginals marginals = model::Marginals::zero(n);
        for (int call = 0; call < 20; ++call)
            denoiser.denoise(r, Vector::Constant(n, variance), r.cwiseAbs(), marginals);

        double mmse = 0, excess = 0;
        for (Index j = 0; j < n; ++j) {
            const Quadrature exact = prior.posterior({r[j], variance});
            mmse += exact.variance();
            excess += std::pow(marginals.mean[j] - exact.mean(), 2);
        }
        BOOST_CHECK_LT(excess, 0.03 * mmse);
        // The learned prior also allows for entries that hide in the noise, which adds variance.
        BOOST_CHECK_CLOSE_FRACTION(marginals.variance.sum(), mmse, 0.15);
    }
}

struct Linear {
    Linear(Index m, Index n)
        : A(gaussian(m, n, 3) / std::sqrt(m)),
          design(dense_design(A.data(), m, n, Order::column_major, m)) {
        design->scan(Vector::Zero(m), context);
        lmmse.emplace(*design, Blocks(), Vector::Ones(n), 0, context);
    }

    Context context;
    Matrix A;
    std::unique_ptr<Design> design;
    std::optional<vamp::Lmmse> lmmse;
};

BOOST_AUTO_TEST_CASE(the_lmmse_step_equals_a_ridge_regression) {
    constexpr double ridge = 0.3;
    for (const auto& [m, n] : {std::pair<Index, Index>(100, 200), {200, 100}}) {
        Linear p(m, n);
        Matrix gram = naive_product(transposed(p.A), p.A);
        for (Index j = 0; j < n; ++j) gram(j, j) += ridge;
        const Matrix inverse = naive_solve(gram, Matrix::Identity(n, n));

        const Vector y = gaussian(m, 1, 4);
        vamp::Lmmse::Regression regression = p.lmmse->no_regression();
        for (int call = 0; call < 30; ++call) p.lmmse->regress(y, ridge, 0, regression);
        const Matrix x = naive_product(inverse, naive_product(transposed(p.A), y));
        BOOST_CHECK_SMALL(max_difference(regression.x, x), 1e-6);
        BOOST_CHECK_SMALL(max_difference(regression.image, naive_product(p.A, x)), 1e-6);
        // The divergence comes from one random probe, whose standard error is about 0.02.
        BOOST_CHECK_SMALL(p.lmmse->divergence(ridge) - ridge * inverse.trace() / n, 0.05);
    }
}

BOOST_AUTO_TEST_CASE(vamp_recovers_a_sparse_signal_and_knows_its_error) {
    constexpr Index m = 300, n = 600;
    constexpr double noise_std = 0.01;
    Linear p(m, n);
    const Vector x = Prior{{}, 0, 0.15}.draw(n);
    const Vector y = naive_product(p.A, x) + noise_std * gaussian(m, 1, 5);
    const Vector zeros = Vector::Zero(n);
    const vamp::ScaledProblem problem(
        *p.lmmse, y, Penalty::lasso(0, Vector::Constant(n, infinity), zeros, zeros), {});
    const vamp::Result result = vamp::iterate(problem, vamp::Goal::posterior, 0);
    const model::Marginals marginals = problem.restore(result.marginals);

    BOOST_CHECK(result.status == Status::converged && result.is_sparse());
    BOOST_CHECK(vamp::is_consistent(problem, result, 0));
    // Least squares on the true support would make about this squared error.
    const double k = length(nonzero_indices(x)), oracle = noise_std * noise_std * k * m / (m - k);
    const double error = (marginals.mean - x).squaredNorm();
    BOOST_CHECK_LT(error, 2 * oracle);
    BOOST_CHECK_CLOSE_FRACTION(marginals.variance.sum(), error, 0.5);
}

BOOST_AUTO_TEST_SUITE_END()
