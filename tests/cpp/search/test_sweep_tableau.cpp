#include "search/instance.hpp"

using namespace mcps2;
using namespace mcps2::recovery;
using namespace mcps2::testing;

BOOST_AUTO_TEST_SUITE(sweep_tableau)

constexpr double tolerance = 1e-10;

void check_against_fresh_fit(const SweepTableau& tableau, const Matrix& A, const Matrix& Y) {
    const Indices& fitted = tableau.fitted();
    const RidgeFit fresh(A, Y, fitted, tableau.ridge());
    BOOST_CHECK_SMALL(max_difference(tableau.H(), fresh.H), tolerance);
    BOOST_CHECK_SMALL(max_difference(tableau.x(), fresh.x), tolerance);
    BOOST_CHECK_SMALL(tableau.rss() - fresh.rss, tolerance);
    BOOST_CHECK_SMALL(tableau.log_determinant() - fresh.log_determinant, tolerance);

    const Matrix c = naive_product(transposed(A), fresh.residual);
    for (Index j = 0; j < A.cols(); ++j) {
        if (std::count(fitted.begin(), fitted.end(), j) > 0) continue;
        const RidgeFit of_column(A, A.col(j), fitted, tableau.ridge());
        BOOST_CHECK_SMALL(tableau.e()[j] - (of_column.rss + tableau.ridge()), tolerance);
        for (Index t = 0; t < Y.cols(); ++t)
            BOOST_CHECK_SMALL(tableau.c()(j, t) - c(j, t), tolerance);
        for (Index i = 0; i < tableau.size(); ++i)
            BOOST_CHECK_SMALL(tableau.W()(j, i) - of_column.x(i, 0), tolerance);
    }
}

void fit_afresh(SweepTableau& tableau, const Indices& columns, double ridge) {
    tableau.start(ridge);
    for (const Index j : columns) BOOST_REQUIRE(tableau.take(j));
    tableau.complete();
}

BOOST_AUTO_TEST_CASE(adds_drops_and_swaps_equal_a_fresh_fit) {
    constexpr Index m = 20, n = 14;
    for (const Index signals : {1, 3})
        for (const auto& [ridge, is_orthogonalised] :
             {std::pair(0.0, false), {0.2, false}, {0.0, true}, {0.2, true}}) {
            Instance p(unit_columns(m, n, 0.6, 1), gaussian(m, signals, 2),
                       open_options(n, signals > 1 ? even_blocks(n, 1, signals) : Blocks()));
            p.pool.is_orthogonalised = is_orthogonalised;
            SweepTableau tableau(p.pool, p.context);
            fit_afresh(tableau, {3, 9, 4}, ridge);
            check_against_fresh_fit(tableau, p.A, p.Y);

            // A drawn column leaves if it is fitted, and enters otherwise.
            std::mt19937 engine(3);
            for (int step = 0; step < 40; ++step) {
                const Index j = engine() % n;
                const Indices& fitted = tableau.fitted();
                const Index slot = std::find(fitted.begin(), fitted.end(), j) - fitted.begin();
                if (slot < tableau.size())
                    tableau.unfit(slot);
                else
                    tableau.fit(j);
                check_against_fresh_fit(tableau, p.A, p.Y);
            }
        }
}

BOOST_AUTO_TEST_CASE(a_held_column_is_subtracted_from_y) {
    Instance p(unit_columns(15, 8, 0.6, 4), gaussian(15, 1, 5), open_options(8));
    for (const bool is_orthogonalised : {false, true}) {
        p.pool.is_orthogonalised = is_orthogonalised;
        SweepTableau tableau(p.pool, p.context);
        fit_afresh(tableau, {0, 5}, 0.1);
        tableau.hold(4, 0.7);
        tableau.fit(2);
        check_against_fresh_fit(tableau, p.A, p.Y - 0.7 * p.A.col(4));
        tableau.release(4);
        check_against_fresh_fit(tableau, p.A, p.Y);
    }
}

BOOST_AUTO_TEST_CASE(a_dependent_column_is_refused) {
    Matrix A = unit_columns(10, 4, 0, 6);
    A.col(3) = (A.col(0) - 2 * A.col(1)).normalized();
    Instance p(A, gaussian(10, 1, 7), open_options(4));
    SweepTableau tableau(p.pool, p.context);
    tableau.start(0);
    BOOST_CHECK(tableau.take(0) && tableau.take(1) && !tableau.take(3) && tableau.take(2));
    tableau.complete();
    check_against_fresh_fit(tableau, p.A, p.Y);
}

BOOST_AUTO_TEST_CASE(only_a_column_beyond_rounding_is_hidden) {
    for (const double gap : {0.0, 1e-9}) {
        Matrix A = unit_columns(30, 4, 0, 6);
        const Matrix y = gaussian(30, 1, 7);
        A.col(3) = (A.col(0) - 2 * A.col(1) + gap * y).normalized();
        Instance p(A, y, open_options(4));
        SweepTableau tableau(p.pool, p.context);
        fit_afresh(tableau, {0, 1}, 0);
        BOOST_CHECK_EQUAL(tableau.hides_columns(), gap > 0);
        p.pool.is_orthogonalised = true;
        fit_afresh(tableau, {0, 1}, 0);
        BOOST_CHECK_EQUAL(tableau.take(3), gap > 0);
        tableau.complete();
        BOOST_CHECK_EQUAL(tableau.rss() < 1e-12, gap > 0);
    }
}

BOOST_AUTO_TEST_CASE(a_refresh_recovers_an_rss_that_cancellation_has_lost) {
    const Matrix A = unit_columns(20, 6, 0.6, 8);
    Instance p(A, A.col(1) - A.col(4) + 1e-10 * gaussian(20, 1, 9), open_options(6));
    SweepTableau tableau(p.pool, p.context);
    fit_afresh(tableau, {1}, 0);
    tableau.fit(4);
    tableau.refresh_if_needed();
    BOOST_CHECK_CLOSE_FRACTION(tableau.rss(), RidgeFit(p.A, p.Y, {1, 4}, 0).rss, 1e-4);
}

BOOST_AUTO_TEST_SUITE_END()
