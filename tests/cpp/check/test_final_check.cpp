#include "check/final_check.hpp"
#include "design/dense.hpp"
#include "support.hpp"

BOOST_AUTO_TEST_SUITE(final_check)

using namespace mcps2;

namespace {

constexpr Index m = 400;

// The findings for a fit of no columns, so that only y and the residual matter.
check::Findings findings(const Vector& y, const Vector& residual, double noise_std) {
    const Matrix A = Matrix::Ones(m, 1);
    const auto design = dense_design(A.data(), m, 1, Order::column_major, m);
    return check::final_check({*design, y, {}}, residual,
                              {model::Noise::white(m), model::NoiseKind::white, noise_std, 0});
}

Vector normal(unsigned seed) { return testing::gaussian(m, 1, seed); }

}  // namespace

BOOST_AUTO_TEST_CASE(an_answer_worse_than_zero_gets_the_factor_that_fits_best) {
    const Vector y = normal(0);
    // The fitted values are 5y, and then −y.
    BOOST_TEST(std::abs(findings(y, -4 * y, 1).shrinkage - 0.2) < 1e-12);
    BOOST_TEST(findings(y, 2 * y, 1).shrinkage == 0);
    BOOST_TEST(findings(y, y, 1).shrinkage == 1);
}

BOOST_AUTO_TEST_CASE(the_statistics_are_the_textbook_ones) {
    Vector r = normal(1);
    for (double& value : r) value = value * value * value;
    for (Index i = 1; i < m; ++i) r[i] += 0.6 * r[i - 1];
    double mean = 0, second = 0, fourth = 0, lagged = 0;
    for (const double value : r) mean += value / m;
    for (Index i = 0; i < m; ++i) {
        second += std::pow(r[i] - mean, 2);
        fourth += std::pow(r[i] - mean, 4);
        if (i > 0) lagged += (r[i] - mean) * (r[i - 1] - mean);
    }
    const check::Findings found = findings(100 * normal(2), r, 0.1);
    BOOST_TEST(std::abs(found.whiteness.autocorrelation - lagged / second) < 1e-12);
    BOOST_TEST(std::abs(found.whiteness.kurtosis - m * fourth / (second * second)) < 1e-10);
    BOOST_TEST(std::abs(found.excess_noise - std::sqrt(r.squaredNorm() / m) / 0.1) < 1e-10);
}

BOOST_AUTO_TEST_CASE(white_noise_raises_an_alarm_about_once_in_a_thousand_times) {
    const Vector y = 100 * normal(0);
    int alarms = 0;
    for (unsigned seed = 1; seed <= 3000; ++seed) {
        const check::Findings found = findings(y, normal(seed), 1);
        alarms += found.whiteness.autocorrelation || found.whiteness.kurtosis || found.excess_noise;
    }
    BOOST_TEST(alarms <= 6);
}

BOOST_AUTO_TEST_SUITE_END()
