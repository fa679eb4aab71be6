#include "design/row_view.hpp"
#include "design/safe_screening.hpp"
#include "local/sparse_problem.hpp"

using namespace mcps2;
using namespace mcps2::testing;

BOOST_AUTO_TEST_SUITE(safe_screening)

// New residuals are mixtures of the recorded ones, plus a part of growing size along one column,
// which is the worst case of the bound.
BOOST_AUTO_TEST_CASE(never_passes_a_violator) {
    SparseProblem p(sparse_data(30, 100, 5, 0));
    const Matrix known = gaussian(30, 6, 1);
    const Vector upper = Vector::Ones(100), lower = -upper;
    SafeScreening screening(*p.design);
    for (Index i = 0; i < 6; ++i) screening.record(known.col(i), p.correlations(known.col(i)));
    for (unsigned trial = 0; trial < 100; ++trial)
        for (const double outside : {0.0, 0.1, 1.0, 10.0}) {
            Vector r = naive_product(known.rightCols(4), gaussian(4, 1, 2 + trial));
            r += outside * p.A.col(trial);
            const double largest = p.correlations(r).cwiseAbs().maxCoeff();
            BOOST_CHECK(!screening.proves_within(r, 0.999999 * largest, lower, upper, 0));
            if (outside == 0)
                BOOST_CHECK(screening.proves_within(r, 1.001 * largest, lower, upper, 0));
        }
}

BOOST_AUTO_TEST_CASE(each_side_has_its_own_limit) {
    SparseProblem p(sparse_data(30, 100, 1, 0));
    SafeScreening screening(*p.design);
    screening.record(p.y, p.Aty);
    const double lam = 0.9 * p.Aty[0];  // only column 0 is above it
    Vector upper = Vector::Ones(100), lower = -upper;
    lower[0] = -infinity;
    BOOST_CHECK(!screening.proves_within(p.y, lam, lower, upper, 0));
    BOOST_CHECK(screening.proves_within(-p.y, lam, lower, upper, 0));
    BOOST_CHECK(!screening.proves_within(-p.y, lam, lower, upper, lam));
}

BOOST_AUTO_TEST_CASE(correlations_are_exact_from_the_threshold_up) {
    SparseProblem p(sparse_data(30, 1000, 5, 0));
    Index n_passes = 0;
    for (unsigned trial = 0; trial < 100; ++trial) {
        SafeScreening screening(*p.design);
        screening.record(p.y, p.Aty);
        screening.record(p.y, p.Aty);
        const double threshold = 0.8 * p.Aty.cwiseAbs().maxCoeff();
        const Vector r = p.y + threshold * std::pow(0.9, trial) * p.A.col(trial);
        const Vector exact = p.correlations(r);
        Vector g;
        n_passes += screening.correlate(r, Vector::Constant(1000, threshold), 0, g, p.context);
        for (Index j = 0; j < 1000; ++j)
            if (std::max(std::abs(g[j]), std::abs(exact[j])) >= threshold)
                BOOST_CHECK_SMALL(g[j] - exact[j], 1e-12);
    }
    BOOST_CHECK(n_passes > 0 && n_passes < 50);
}

BOOST_AUTO_TEST_CASE(proves_nothing_from_estimated_norms) {
    SparseProblem p(sparse_data(30, 100, 1, 0));
    const auto view = selected_rows(*p.design, first_indices(20));
    const Vector y = p.y.head(20), upper = Vector::Ones(100), lower = -upper;
    const Vector g = view->scan(y, p.context);
    SafeScreening screening(*view);
    screening.record(y, g);
    BOOST_CHECK(!screening.proves_within(y, 100, lower, upper, 0));
}

BOOST_AUTO_TEST_SUITE_END()
