#include "design/dense.hpp"
#include "ridge/bounded_ridge.hpp"
#include "ridge/fista.hpp"
#include "ridge/sparse_bayes.hpp"
#include "support.hpp"
#include "vamp/neighbours.hpp"

using namespace mcps2;
using namespace mcps2::testing;

BOOST_AUTO_TEST_SUITE(ridge_regressions)

// (AᵀA + Λ)⁻¹.
Matrix inverse_hessian(const Matrix& A, const Vector& lambdas) {
    Matrix H = naive_product(transposed(A), A);
    for (Index j = 0; j < H.cols(); ++j) H(j, j) += lambdas[j];
    return naive_solve(H, Matrix::Identity(H.rows(), H.cols()));
}

Vector naive_ridge(const Matrix& A, const Vector& y, const Vector& lambdas) {
    return naive_product(inverse_hessian(A, lambdas), naive_product(transposed(A), y));
}

BOOST_AUTO_TEST_CASE(each_fit_of_sparse_bayes_is_the_ridge_regression_for_its_variances) {
    constexpr double noise = 0.01;
    for (const auto& [m, n] : {std::pair<Index, Index>(20, 40), {60, 15}}) {
        const Matrix A = gaussian(m, n, 1) / std::sqrt(m);
        const Vector y = A.col(2) - 0.5 * A.col(7) + 0.5 * std::sqrt(noise) * gaussian(m, 1, 2);
        Context context;
        const auto fits = ridge::sparse_bayes(A, y, {}, noise, context);
        for (const ridge::Fit& fit : fits) {
            const Vector lambdas = noise * fit.prior_variances.cwiseInverse();
            const Matrix inverse = inverse_hessian(A, lambdas);
            BOOST_CHECK_EQUAL(fit.noise_variance, noise);
            BOOST_CHECK_SMALL(max_difference(fit.marginals.mean, naive_ridge(A, y, lambdas)), 1e-8);
            BOOST_CHECK_SMALL(fit.freedom - (n - lambdas.dot(inverse.diagonal())), 1e-6);
        }
        BOOST_CHECK_SMALL(fits.back().marginals.mean[2] - 1, 0.2);
        BOOST_CHECK_LT(fits.back().freedom, 5);
    }
}

BOOST_AUTO_TEST_CASE(bounded_ridge_meets_the_optimality_conditions) {
    constexpr Index m = 15, n = 30;
    const Matrix A = gaussian(m, n, 3).array() + 3;
    const Vector y = 3 * gaussian(m, 1, 4), lambdas = gaussian(n, 1, 5).array().exp();
    Vector positive = Vector::Zero(n);
    positive.head(n / 2).setOnes();
    const Penalty box = Penalty::lasso(0, Vector::Constant(n, 0.3), Vector::Ones(n), positive);
    Context context;
    const Vector x = ridge::bounded_ridge(A, y, lambdas, box, Vector::Zero(n), context);
    const Vector descent =
        naive_product(transposed(A), y - naive_product(A, x)) - lambdas.cwiseProduct(x);
    BOOST_CHECK_SMALL(max_difference((x + descent).cwiseMax(box.lo).cwiseMin(box.hi), x), 1e-7);
    BOOST_CHECK(x.maxCoeff() == 0.3 && x.head(n / 2).minCoeff() == 0);
}

BOOST_AUTO_TEST_CASE(fista_ignores_the_masked_rows) {
    constexpr Index m = 40, kept = 30, n = 50;
    const Matrix A = gaussian(m, n, 6) / std::sqrt(m);
    const Vector y = gaussian(m, 1, 7), lambdas = gaussian(n, 1, 8).array().exp();
    Context context;
    const auto design = dense_design(A.data(), m, n, Order::column_major, m);
    design->scan(y, context);
    vamp::Lmmse lmmse(*design, Blocks(), Vector::Ones(n), 0, context);
    Vector mask = Vector::Zero(m);
    mask.head(kept).setOnes();
    ridge::Fista fista(lmmse, y, mask, nullptr);
    for (int stage = 0; stage < 300; ++stage) fista.descend([&] { return lambdas; });
    const Vector x = naive_ridge(A.topRows(kept), y.head(kept), lambdas);
    BOOST_CHECK_SMALL(max_difference(fista.x(), x), 1e-6);
    BOOST_CHECK_SMALL(max_difference(fista.residual(), y - naive_product(A, x)), 1e-6);
}

BOOST_AUTO_TEST_CASE(neighbours_find_the_stride_and_equal_a_plain_sum) {
    constexpr Index width = 24, n = 40 * width;
    constexpr float decay = 0.6F;
    const Vector columns = gaussian(width, 1, 9), scatter = gaussian(n, 1, 10);
    Eigen::ArrayXf sizes = scatter.cwiseAbs().cast<float>();
    BOOST_CHECK_EQUAL(vamp::Neighbours(sizes).stride(), 0);
    for (Index j = 0; j < n; ++j) sizes[j] = std::exp(columns[j % width] + 0.1 * scatter[j]);
    const vamp::Neighbours neighbours(sizes);
    BOOST_REQUIRE_EQUAL(neighbours.stride(), width);

    const Eigen::ArrayXf means = neighbours.mean(sizes, decay);
    for (const Index j : {Index(0), Index(100), n - 1}) {
        double sum = 0, total = 0;
        for (const Index stride : {Index(1), width})
            for (Index i = j % stride; i < n; i += stride) {
                const double weight = i == j ? 0 : std::pow(decay, std::abs(i - j) / stride);
                sum += weight * sizes[i], total += weight;
            }
        BOOST_CHECK_CLOSE_FRACTION(means[j], sum / total, 1e-4);
    }
}

BOOST_AUTO_TEST_SUITE_END()
