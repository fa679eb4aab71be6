#include "linalg/linalg.hpp"
#include "linalg/product.hpp"
#include "support.hpp"

using namespace mcps2;
using namespace mcps2::testing;

BOOST_AUTO_TEST_SUITE(matrix_products)

// On both sides of the edges of a tile and of a packed block.
constexpr Index heights[] = {1, 3, 4, 5, 9, 12, 13, 97}, widths[] = {1, 3, 4, 5, 33},
                depths[] = {0, 1, 33, 257};

Matrix without_lower_part(Matrix H) {
    for (Index j = 0; j < H.cols(); ++j)
        for (Index i = j + 1; i < H.rows(); ++i) H(i, j) = 0;
    return H;
}

BOOST_AUTO_TEST_CASE(every_layout_agrees_with_plain_loops) {
    Context context;
    for (const Index m : heights)
        for (const Index n : widths)
            for (const Index k : depths) {
                const Matrix A = gaussian(m, k, 0), B = gaussian(k, n, 1);
                const Matrix expected = naive_product(A, B), by_rows = transposed(B);
                Matrix out = gaussian(m, n, 2);
                product(A, B, out, context);
                BOOST_CHECK_SMALL(max_difference(out, expected), 1e-12);
                cross_product(transposed(A), B, out, context);
                BOOST_CHECK_SMALL(max_difference(out, expected), 1e-12);
                add_product(strided(A), strided(by_rows).transposed(), -1, out, context);
                BOOST_CHECK_SMALL(max_difference(out, Matrix::Zero(m, n)), 1e-12);
            }
}

BOOST_AUTO_TEST_CASE(gram_matrices_fill_one_triangle) {
    Context context;
    for (const Index n : heights) {
        const Matrix A = gaussian(37, n, 3), T = transposed(A), expected = naive_product(T, A);
        Matrix out = gaussian(n, n, 4);
        gram_upper(A, out, context);
        BOOST_CHECK_SMALL(max_difference(out, without_lower_part(expected)), 1e-12);
        mirror_upper(out);
        BOOST_CHECK_SMALL(max_difference(out, expected), 1e-12);

        const Vector weights = gaussian(37, 1, 5);
        Matrix weighted = A;
        for (Index j = 0; j < n; ++j)
            for (Index i = 0; i < 37; ++i) weighted(i, j) *= weights[i];
        outer_gram_upper(T, weights, out, context);
        BOOST_CHECK_SMALL(max_difference(out, without_lower_part(naive_product(T, weighted))),
                          1e-12);
    }
}

// The caches of Gram matrices rely on the second of these.
BOOST_AUTO_TEST_CASE(an_entry_depends_neither_on_threads_nor_on_its_neighbours) {
    Context one(1), three(3);
    const Matrix A = gaussian(110, 300, 6), B = gaussian(300, 290, 7);
    Matrix serial(110, 290), parallel(110, 290), single(1, 1);
    product(A, B, serial, one);
    product(A, B, parallel, three);
    BOOST_CHECK_EQUAL(max_difference(serial, parallel), 0);
    product(A.middleRows(101, 1), B.middleCols(7, 1), single, one);
    BOOST_CHECK_EQUAL(single(0, 0), serial(101, 7));
}

BOOST_AUTO_TEST_CASE(a_thin_product_rounds_as_a_tall_one_does) {
    Context context;
    const Matrix A = gaussian(20, 300, 8), B = gaussian(300, 41, 9), by_rows = transposed(B);
    for (const auto right : {strided(B), strided(by_rows).transposed()}) {
        Matrix tall = gaussian(20, 41, 10), thin = tall.topRows(3);
        add_product(strided(A), right, -1, tall, context);
        add_product(strided(A.topRows(3)), right, -1, thin, context);
        BOOST_CHECK_EQUAL(max_difference(thin, tall.topRows(3)), 0);
    }
}

BOOST_AUTO_TEST_SUITE_END()
