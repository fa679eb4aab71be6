// Bindings of the reduction of rows, and of their hashes.
#include "bindings/convert.hpp"
#include "bindings/module.hpp"
#include "linalg/row_reduction.hpp"
#include "linalg/strided_rows.hpp"

namespace mcps2::bindings {
namespace {

StridedRows rows_of(const py::array& A, const char* name) {
    const bool is_single = !holds<double>(A);
    if (is_single && !holds<float>(A))
        throw py::type_error(std::string(name) + " must be an aligned array of float64 or float32");
    const auto [rows, cols, down, across] = strides_of(A, name);
    return {A.data(), is_single, rows, cols, down, across};
}

// The features X and the targets Y of the same samples.
struct Samples {
    Samples(const py::array& X, const py::array& Y)
        : left(rows_of(X, "X")), right(rows_of(Y, "y")) {
        require(left.rows == right.rows, "X and y", "must have the same number of rows");
    }

    StridedRows left, right;
};

py::array_t<double, py::array::f_style> to_square_array(const Matrix& F) {
    return py::array_t<double, py::array::f_style>({F.rows(), F.cols()}, F.data());
}

// The reduction of [1, X, Y] − [0, origin] in these rows, each times its factor if there are any.
py::array reduce_samples(const py::array& X, const py::array& Y, py::handle rows,
                         py::handle factors, const py::array& origin, int n_threads) {
    Context context = interruptible(n_threads, infinity);
    const Samples samples(X, Y);
    const StridedRows &left = samples.left, &right = samples.right;
    const Indices chosen = to_indices(rows, "the list of rows", left.rows);
    const Index n = left.cols, count = length(chosen), *const indices = chosen.data();
    require(count > 0, "the list of rows", "is empty");
    const Vector scales = to_vector(factors, "the vector of factors", count);
    const Vector centre = to_vector(origin, "the origin", n + right.cols);
    const double* const shifts = centre.data();
    const auto read = [&](Index first, MatrixRef block) {
        const double* own = scales.size() > 0 ? &scales[first] : nullptr;
        for (Index i = 0; i < block.rows(); ++i) block(i, 0) = own ? own[i] : 1;
        left.read(indices + first, shifts, own, block.middleCols(1, n));
        right.read(indices + first, shifts + n, own, block.middleCols(1 + n, right.cols));
    };
    return to_square_array(
        without_gil([&] { return reduce_rows(count, 1 + n + right.cols, read, context); }));
}

py::array reduce_matrix(const py::array_t<double, py::array::f_style>& M, int n_threads) {
    Context context = interruptible(n_threads, infinity);
    require(M.ndim() == 2 && M.size() > 0 && holds<double>(M), "M", "must be an aligned matrix");
    const Eigen::Map<const Matrix> rows(M.data(), M.shape(0), M.shape(1));
    const auto read = [&](Index first, MatrixRef block) {
        block = rows.middleRows(first, block.rows());
    };
    return to_square_array(
        without_gil([&] { return reduce_rows(rows.rows(), rows.cols(), read, context); }));
}

// Entry (t, i) is a hash of X[i] and Y[i, t].
py::array_t<std::uint64_t> hash_samples(const py::array& X, const py::array& Y) {
    Context context = interruptible(1, infinity);
    const Samples samples(X, Y);
    py::array_t<std::uint64_t> hashes({samples.right.cols, samples.left.rows});
    std::uint64_t* const out = hashes.mutable_data();
    without_gil([&] { hash_rows(samples.left, samples.right, out, context); });
    return hashes;
}

}  // namespace

void bind_reduction(py::module_& module) {
    module.def("reduce_samples", &reduce_samples);
    module.def("reduce_matrix", &reduce_matrix);
    module.def("hash_samples", &hash_samples);
}

}  // namespace mcps2::bindings
