#include "bindings/convert.hpp"

#include <algorithm>

#include "bindings/operator.hpp"
#include "design/complex.hpp"
#include "design/sparse.hpp"

namespace mcps2::bindings {
namespace {

template <class Scalar>
std::unique_ptr<Design> view_dense(const py::array& A) {
    const auto [m, n, down, across] = strides_of(A, "A");
    require(m > 0 && n > 0, "A", "is empty");
    const auto* data = static_cast<const Scalar*>(A.data());
    if (m == 1 || down == 1) return dense_design(data, m, n, Order::column_major, across);
    require(n == 1 || across == 1, "A", "must be contiguous along its rows or its columns");
    return dense_design(data, m, n, Order::row_major, down);
}

// The design checks the row indices themselves, in its first pass.
template <class Integer, class Scalar>
std::unique_ptr<Design> view_compressed(Index m, const py::array& starts, const py::array& rows,
                                        const py::array& values) {
    const CompressedColumns<Integer, Scalar> A{
        m, starts.size() - 1, entries_of<Integer>(starts, "A.indptr"),
        entries_of<Integer>(rows, "A.indices"), entries_of<Scalar>(values, "A.data")};
    require(A.rows > 0 && A.cols > 0, "A", "is empty");
    require(A.starts[0] == 0 && std::is_sorted(A.starts, A.starts + A.cols + 1) &&
                A.starts[A.cols] <= std::min(rows.size(), values.size()),
            "A", "is a damaged sparse matrix: its index arrays do not fit its shape");
    return sparse_design(A);
}

// parts is (number of rows, column starts, row indices, values).
std::unique_ptr<Design> view_sparse(const py::tuple& parts) {
    using Complex = std::complex<double>;
    const py::array starts = as_array(parts[1], "A.indptr"), values = as_array(parts[3], "A.data");
    const bool is_real = holds<double>(values);
    const auto make = holds<std::int32_t>(starts)
                          ? (is_real ? view_compressed<std::int32_t, double>
                                     : view_compressed<std::int32_t, Complex>)
                          : (is_real ? view_compressed<std::int64_t, double>
                                     : view_compressed<std::int64_t, Complex>);
    return make(parts[0].cast<Index>(), starts, as_array(parts[2], "A.indices"), values);
}

}  // namespace

std::unique_ptr<Design> to_design(py::handle A) {
    if (py::isinstance<py::tuple>(A)) return view_sparse(py::reinterpret_borrow<py::tuple>(A));
    if (!py::isinstance<py::array>(A)) return operator_design(A);
    const auto array = py::reinterpret_borrow<py::array>(A);
    if (holds<double>(array)) return view_dense<double>(array);
    if (holds<float>(array)) return view_dense<float>(array);
    if (holds<std::complex<double>>(array)) return view_dense<std::complex<double>>(array);
    if (holds<std::complex<float>>(array)) return view_dense<std::complex<float>>(array);
    throw py::type_error("A must be an aligned array in single or double precision");
}

Context interruptible(int n_threads, double time_limit) {
    return Context(n_threads, time_limit, [] {
        with_gil([] {
            if (gil::or_sleep(PyErr_CheckSignals) != 0) throw py::error_already_set();
        });
    });
}

py::array_t<double> to_array(ConstVectorRef values) {
    py::array_t<double> array(values.size());
    // Adding zero turns −0 into 0.
    Eigen::Map<Vector>(array.mutable_data(), values.size()) = values.array() + 0.0;
    return array;
}

py::array_t<double> to_array(const std::vector<double>& values) {
    return to_array(Eigen::Map<const Vector>(values.data(), length(values)));
}

py::array_t<Index> to_array(const Indices& indices) {
    py::array_t<Index> array(length(indices));
    std::copy(indices.begin(), indices.end(), array.mutable_data());
    return array;
}

py::tuple to_fields(const Solution& solution, double seconds) {
    return py::make_tuple(to_array(solution.x), to_array(nonzero_indices(solution.x)),
                          solution.objective, static_cast<int>(solution.status), solution.n_iter,
                          seconds);
}

}  // namespace mcps2::bindings
