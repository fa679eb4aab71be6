#include "search/fit/noise_floor.hpp"
#include "search/instance.hpp"

using namespace mcps2;
using namespace mcps2::testing;

BOOST_AUTO_TEST_SUITE(noise_floor)

// The floor over the true variance, for a signal on all columns that has as much energy as the
// noise times `ratio`.
double floor_over_truth(const Matrix& A, double ratio, unsigned seed) {
    const Matrix noise = gaussian(A.rows(), 1, seed + 100);
    const Matrix signal = naive_product(A, gaussian(A.cols(), 1, seed + 200));
    const Matrix y = noise + std::sqrt(ratio * A.rows()) * signal.normalized();
    Instance instance(A, y, open_options(A.cols()));
    return recovery::NoiseFloor(instance.pool, instance.context).variance() * y.squaredNorm();
}

BOOST_AUTO_TEST_CASE(it_lies_just_below_the_noise_of_tall_and_of_coherent_matrices) {
    for (unsigned seed = 0; seed < 5; ++seed)
        for (const Matrix& A : {unit_columns(300, 60, 0, seed), unit_columns(300, 400, 0.99, seed)})
            for (const double ratio : {0.0, 2.0}) {
                const double share = floor_over_truth(A, ratio, seed);
                BOOST_CHECK_LT(share, 1);
                BOOST_CHECK_GT(share, 0.3);
            }
}

BOOST_AUTO_TEST_CASE(a_dense_signal_is_not_taken_for_noise) {
    for (const double correlation : {0.0, 0.7, 0.99})
        for (unsigned seed = 0; seed < 5; ++seed)
            BOOST_CHECK_LT(floor_over_truth(unit_columns(80, 200, correlation, seed), 1e6, seed),
                           1);
}

BOOST_AUTO_TEST_CASE(noise_does_not_fill_dependent_rows) {
    for (const Index rank : {150, 200}) {
        Matrix A = unit_columns(200, 300, 0.99, 0), y = gaussian(200, 1, 1);
        A.bottomRows(200 - rank).setZero();
        y.bottomRows(200 - rank).setZero();
        Instance instance(A, y, open_options(300));
        recovery::NoiseFloor floor(instance.pool, instance.context);
        BOOST_CHECK_GT(floor.variance(), 0);
        BOOST_CHECK_EQUAL(floor.fills_the_rows(instance.context), rank == 200);
    }
}

BOOST_AUTO_TEST_SUITE_END()
