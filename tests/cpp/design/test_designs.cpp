// Every Design and view, and its working set, against the matrix that it stands for.
#include "design/centred.hpp"
#include "design/complex.hpp"
#include "design/gram_cache.hpp"
#include "design/reordered.hpp"
#include "design/row_view.hpp"
#include "design/sparse.hpp"
#include "support.hpp"

using namespace mcps2;
using namespace mcps2::testing;

BOOST_AUTO_TEST_SUITE(designs)

// Neither is a multiple of the number of lines that a kernel takes at once.
constexpr Index m = 23, n = 31;
constexpr double tolerance = 1e-12;

Matrix columns_of(const Matrix& A, const Indices& indices) {
    Matrix part(A.rows(), length(indices));
    for (Index j = 0; j < part.cols(); ++j) part.col(j) = A.col(indices[j]);
    return part;
}

Vector flat(const Matrix& X) { return Vector::Map(X.data(), X.size()); }

void check_upper_gram(Matrix found, const Matrix& A) {
    for (Index j = 0; j < found.cols(); ++j)
        for (Index i = 0; i < j; ++i) found(j, i) = found(i, j);
    BOOST_CHECK_SMALL(max_difference(found, naive_product(transposed(A), A)), tolerance);
}

// Gauss-Seidel steps, some of them zero, on `count` columns from the last one back.
void check_sweep(const Columns& columns, const Matrix& B, Index count) {
    Indices positions;
    for (Index i = 1; i <= count; ++i) positions.push_back(B.cols() - i);
    const auto step = [&](Index j, double g) {
        return j % 3 ? -g / (1 + columns.squared_norm(j)) : 0;
    };
    const Vector y = gaussian(B.rows(), 1, 7);
    Vector expected = y, steps(count), g(count), swept = y, added = y;
    columns.dot_each(positions, y, g.data());
    for (Index i = 0; i < count; ++i) {
        BOOST_CHECK_SMALL(g[i] - B.col(positions[i]).dot(y), tolerance);
        steps[i] = step(positions[i], B.col(positions[i]).dot(expected));
        expected += steps[i] * B.col(positions[i]);
    }
    columns.sweep(positions, step, swept);
    columns.add_each(positions, steps.data(), added);
    BOOST_CHECK_SMALL(max_difference(swept, expected), tolerance);
    BOOST_CHECK_SMALL(max_difference(added, expected), tolerance);
}

void check_working_set(const Design& design, const Matrix& A) {
    Context context;
    const auto columns = design.working_set();
    GramCache cache;
    Indices later;
    for (Index j = 8; j < 30; ++j) later.push_back(j);
    const std::pair<Indices, Indices> changes[] = {{{}, {4, 5, 0, 1, 2, 3}}, {{0, 1, 4, 5}, later}};
    for (const auto& [kept, added] : changes) {
        columns->update(kept, added, context);
        const Matrix B = columns_of(A, columns->indices());
        const Index size = B.cols();
        cache.update(*columns, context);
        BOOST_CHECK_SMALL(max_difference(cache.matrix(), naive_product(transposed(B), B)),
                          tolerance);
        const Indices positions{3, 0, 2};
        check_upper_gram(symmetric_gram(*columns, positions, context), columns_of(B, positions));
        check_upper_gram(symmetric_gram(*columns, first_indices(size), context), B);
        for (Index count = 0; count <= size; ++count) check_sweep(*columns, B, count);

        for (const Index signals : {1, 2, 5}) {
            const Matrix R = gaussian(A.rows(), signals, 1), X = gaussian(size, signals, 2);
            Vector r = flat(R);
            Matrix G(signals, size);
            columns->correlate_run({0, size}, r, G.data(), context);
            BOOST_CHECK_SMALL(max_difference(G, naive_product(transposed(R), B)), tolerance);
            columns->subtract_run({0, size}, transposed(X).data(), r, context);
            BOOST_CHECK_SMALL(max_difference(r, flat(R - naive_product(B, X))), tolerance);
        }

        const Vector y = gaussian(A.rows(), 1, 3);
        const Matrix X = gaussian(size, 2, 4), images = naive_product(B, X);
        Matrix residuals(A.rows(), 2);
        columns->residuals(y, X, residuals, context);
        for (Index i = 0; i < A.rows(); ++i)
            BOOST_CHECK_SMALL(residuals(i, 1) + images(i, 1) - y[i], tolerance);
        Vector g(size), image = Vector::Zero(A.rows());
        columns->correlate(y, g);
        BOOST_CHECK_SMALL(max_difference(g, naive_product(transposed(B), y)), tolerance);
        columns->add(size - 1, 1, image);
        BOOST_CHECK_SMALL(max_difference(image, B.col(size - 1)), tolerance);
        BOOST_CHECK_SMALL(columns->dot(size - 1, y) - g[size - 1], tolerance);
        BOOST_CHECK_SMALL(columns->norm(size - 1) - image.norm(), tolerance);
    }
}

// A product and its adjoint both agree with A, and so with each other.
void check(Design& design, const Matrix& A, bool has_exact_norms = true) {
    Context context;
    BOOST_REQUIRE(design.rows() == A.rows() && design.cols() == A.cols());
    for (const Index signals : {1, 3}) {
        const Matrix Y = gaussian(A.rows(), signals, 5), X = gaussian(A.cols(), signals, 6);
        const Vector expected = flat(naive_product(transposed(Y), A));
        BOOST_CHECK_SMALL(max_difference(design.scan(flat(Y), context), expected), tolerance);
        Vector g(expected.size()), image(Y.size());
        design.correlate_each(flat(Y), g, context);
        BOOST_CHECK_SMALL(max_difference(g, expected), tolerance);
        design.apply_each(flat(transposed(X)), image, context);
        BOOST_CHECK_SMALL(max_difference(image, flat(naive_product(A, X))), tolerance);
        BOOST_CHECK_SMALL(max_difference(residual_of(design, flat(Y), flat(transposed(X)), context),
                                         flat(Y - naive_product(A, X))),
                          tolerance);
    }
    for (Index j = 0; j < A.cols() && (has_exact_norms || design.has_exact_norms()); ++j)
        BOOST_CHECK_SMALL(design.squared_norms()[j] - A.col(j).squaredNorm(), tolerance);
    BOOST_CHECK_SMALL(max_difference(design.to_dense(context), A), tolerance);
    Matrix gram(A.cols(), A.cols());
    design.gram(gram, context);
    check_upper_gram(gram, A);
    check_working_set(design, A);
}

// Four fifths of the entries are zero, and all are exact in single precision.
Matrix example(unsigned seed) {
    Matrix A = gaussian(m, n, seed);
    for (Index i = 0; i < A.size(); ++i) A(i) = i % 5 ? 0 : std::round(256 * A(i)) / 256;
    return A;
}

Matrix real_form(const Matrix& re, const Matrix& im) {
    Matrix A(2 * m, 2 * n);
    for (Index j = 0; j < n; ++j)
        for (Index i = 0; i < m; ++i) {
            A(2 * i, 2 * j) = A(2 * i + 1, 2 * j + 1) = re(i, j);
            A(2 * i + 1, 2 * j) = im(i, j);
            A(2 * i, 2 * j + 1) = -im(i, j);
        }
    return A;
}

// entry(i, j) gives the matrix, which is stored in both orders with gaps between its lines.
template <class Scalar, class Entry>
void check_dense(const Entry& entry, const Matrix& A) {
    constexpr Index stride = 37;
    for (const Order order : {Order::row_major, Order::column_major}) {
        std::vector<Scalar> data(stride * stride, Scalar(1000));
        for (Index j = 0; j < n; ++j)
            for (Index i = 0; i < m; ++i)
                data[order == Order::row_major ? i * stride + j : j * stride + i] =
                    Scalar(entry(i, j));
        check(*dense_design(data.data(), m, n, order, stride), A);
    }
}

template <class Integer, class Scalar>
struct Compressed {
    template <class Entry>
    explicit Compressed(const Entry& entry) : starts{0} {
        for (Index j = 0; j < n; ++j) {
            for (Index i = 0; i < m; ++i) {
                if (entry(i, j) == 0.0) continue;
                row_of.push_back(static_cast<Integer>(i));
                values.push_back(entry(i, j));
            }
            starts.push_back(static_cast<Integer>(values.size()));
        }
    }
    std::unique_ptr<Design> design() const {
        return sparse_design(
            CompressedColumns<Integer, Scalar>{m, n, starts.data(), row_of.data(), values.data()});
    }

    std::vector<Integer> starts, row_of;
    std::vector<Scalar> values;
};

// Runs test(source) on a scanned dense design of A, and on a sparse one.
void for_both_sources(const Matrix& A, const std::function<void(std::unique_ptr<Design>)>& test) {
    Context context;
    const Compressed<std::int32_t, double> compressed(A);
    for (const bool is_dense : {true, false}) {
        auto source =
            is_dense ? dense_design(A.data(), m, n, Order::column_major, m) : compressed.design();
        source->scan(Vector::Zero(m), context);
        test(std::move(source));
    }
}

BOOST_AUTO_TEST_CASE(real_matrices) {
    const Matrix A = example(0);
    check_dense<double>(A, A);
    check_dense<float>(A, A);
    check(*Compressed<std::int32_t, double>(A).design(), A);
    check(*Compressed<std::int64_t, double>(A).design(), A);
}

// Several bands of rows, tasks of columns and strips of residuals, each with a remainder.
BOOST_AUTO_TEST_CASE(a_batched_pass_treats_each_residual_by_itself) {
    const Matrix A = gaussian(261, 517, 0), R = gaussian(261, 17, 1);
    const auto design = dense_design(A.data(), 261, 517, Order::column_major, 261);
    Context context;
    Matrix all(17, 517), last(1, 517);
    design->correlate_many(R, all, context);
    design->correlate_many(R.rightCols(1), last, context);
    BOOST_CHECK_SMALL(max_difference(all, naive_product(transposed(R), A)), tolerance);
    for (Index j = 0; j < 517; ++j) BOOST_CHECK_EQUAL(all(16, j), last(0, j));
}

BOOST_AUTO_TEST_CASE(complex_matrices) {
    const Matrix re = example(0), im = example(1), A = real_form(re, im);
    const auto entry = [&](Index i, Index j) { return std::complex<double>(re(i, j), im(i, j)); };
    check_dense<std::complex<double>>(entry, A);
    check_dense<std::complex<float>>(entry, A);
    check(*Compressed<std::int32_t, std::complex<double>>(entry).design(), A);
}

BOOST_AUTO_TEST_CASE(a_scan_refuses_nan) {
    Matrix A = example(0);
    A(3, 4) = std::nan("");
    Context context;
    BOOST_CHECK_THROW(
        dense_design(A.data(), m, n, Order::column_major, m)->scan(Vector::Zero(m), context),
        std::invalid_argument);
}

BOOST_AUTO_TEST_CASE(reordered_columns) {
    const Matrix A = example(0);
    Indices order;
    for (Index j = 0; j < n; ++j) order.push_back((7 * j + 3) % n);
    for_both_sources(A, [&](std::unique_ptr<Design> source) {
        check(*reordered_design(std::move(source), order), columns_of(A, order));
    });
}

BOOST_AUTO_TEST_CASE(filtered_rows) {
    const Matrix A = example(0);
    const RowFilter filter{Vector::LinSpaced(m, 0.5, 1.5), 0.3 * gaussian(2, 3, 7)};
    Matrix F = Matrix::Zero(m, m);
    for (Index i = 0; i < m; ++i) {
        const Index known = std::min<Index>(i, 2);
        F(i, i) = filter.weights[i];
        for (Index l = 0; l < known; ++l) F(i, i - 1 - l) = -F(i, i) * filter.taps(l, known);
    }
    for_both_sources(A, [&](std::unique_ptr<Design> source) {
        check(*filtered_design(*source, filter), naive_product(F, A));
    });
}

BOOST_AUTO_TEST_CASE(selected_rows_in_any_order) {
    const Matrix A = example(0);
    const Indices kept{22, 0, 3, 4, 9, 7, 15, 16, 17};
    for_both_sources(A, [&](std::unique_ptr<Design> source) {
        check(*selected_rows(*source, kept), transposed(columns_of(transposed(A), kept)), false);
    });
}

BOOST_AUTO_TEST_CASE(centred_columns) {
    // Column 2 is constant, and columns 5 and 20 have a mean of some 100 times their spread.
    Matrix A = example(0), centred = A;
    A.col(2).setConstant(2);
    centred.col(2).setConstant(2);
    for (const Index j : {5, 20}) {
        const double mean = A.col(j).sum() / m;
        for (Index i = 0; i < m; ++i) A(i, j) += 64, centred(i, j) -= mean;
    }
    for_both_sources(A, [&](std::unique_ptr<Design> source) {
        Context context;
        const auto view = centred_design(*source, Vector::Ones(m), Vector::Ones(n), 10, context);
        BOOST_REQUIRE(view);
        BOOST_CHECK_EQUAL(view->constant(), 2);
        check(*view, centred);
        BOOST_CHECK_EQUAL(view->residuals_per_pass(), source->residuals_per_pass());
        const auto is_dense = [](const Design& design) {
            return dynamic_cast<const DenseColumns*>(design.working_set().get()) != nullptr;
        };
        BOOST_CHECK_EQUAL(is_dense(*view), is_dense(*source));

        const Vector x = gaussian(n, 1, 8);
        Vector shifted = x;
        view->shift_constant(shifted, 1);
        BOOST_CHECK_SMALL(max_difference(naive_product(centred, shifted), naive_product(A, x)),
                          tolerance);
    });
}

BOOST_AUTO_TEST_CASE(projecting_out_columns_leaves_their_least_squares_residual) {
    const Matrix A = example(0), Y = gaussian(m, 2, 9), B = columns_of(A, {7, 3, 9});
    for_both_sources(A, [&](std::unique_ptr<Design> source) {
        Context context;
        const auto columns = source->working_set();
        columns->update({}, {3, 5, 7, 9}, context);
        Vector r = flat(Y);
        const Matrix X = transposed(project_out(*columns, {2, 0, 3}, r, context));
        BOOST_CHECK_SMALL(max_difference(X, naive_least_squares(B, Y)), tolerance);
        BOOST_CHECK_SMALL(max_difference(r, flat(Y - naive_product(B, X))), tolerance);
    });
}

BOOST_AUTO_TEST_SUITE_END()
