// Between the caller's arrays, which may be complex or have several columns, and the core's
// vectors.
#pragma once

#include <optional>

#include "bindings/convert.hpp"

namespace mcps2::bindings {

// Python describes a problem by the tuple (order, sizes, signals, is_complex, row_parts,
// column_parts) of mcps2._input._blocks, or by None if every real entry stands alone. `order` lists
// the caller's columns group by group, and `sizes` are the groups'. Either may be None. The last
// two are 2 where a real A is the real form of a map to or from complex numbers, and otherwise 1.
class Layout {
   public:
    // The design of A, with its columns in that order.
    static std::unique_ptr<Design> design_for(py::handle A, py::handle description);

    explicit Layout(const Design& design, py::handle description = py::none());

    const Blocks& blocks() const { return blocks_; }

    // y is C-ordered, and complex if the description says so. The first returns a view where it
    // can, and otherwise fills the storage. The second takes a y in each row of Yt, and gives it a
    // column.
    Eigen::Map<const Vector> measurements(const py::array& y, Vector& storage) const;
    Eigen::Map<const Matrix> many_measurements(const py::array& Yt, Matrix& storage) const;
    // From an array shaped like x. None gives an empty vector.
    Vector start(py::handle x0) const;
    // From a number, or an array with an entry per column.
    Vector per_block(py::handle values) const;
    // From the tuple (concave, lam, d, weights, positive) that mcps2._input._checks.penalty makes.
    Penalty penalty(const py::tuple& description) const;
    // From a value per row of the caller's, or per observation if those rows are a reduction.
    Vector per_row(py::handle values, std::optional<Index> observations = {}) const;
    // A complex noise's standard deviation is this many times that of each of its parts.
    double noise_unit() const { return is_complex_ || row_parts_ == 2 ? std::sqrt(2.0) : 1; }

    // An array shaped like the caller's x, and the same written to C-ordered memory.
    py::array to_x(const Vector& x) const;
    void write_x(ConstVectorRef x, double* out) const;
    // The standard deviations, shaped like x and real.
    py::array to_std(const Vector& variances) const;
    py::array per_column(const Vector& per_block) const;
    // (x, support, objective, status, n_iter, seconds): the leading fields of mcps2.Result.
    py::tuple fields(const Solution& solution, double seconds) const;

    // An array for that many x, each of them contiguous, along a new first axis.
    py::array many_x(Index count) const;

   private:
    Index callers_column(Index position) const {
        return order_.empty() ? position : order_[position];
    }
    bool has_complex_x() const { return is_complex_ || column_parts_ == 2; }
    std::vector<Index> shape_of_x() const;
    // Copies a C-ordered y to `out`, one signal after the other.
    void split_signals(const double* y, double* out) const;
    // Calls visit(index in the core's x, index among the real numbers of the caller's).
    template <class Visit>
    void for_entries(const Visit& visit) const;

    Index rows_, cols_;  // the caller's
    Index signals_ = 1;  // the caller's
    bool is_complex_ = false;
    Index row_parts_ = 1;     // see the description
    Index column_parts_ = 1;  // the design's columns for each of the caller's
    Indices order_;
    Blocks blocks_;
};

// A and y as the core wants them. The Python objects outlive this, and the design is not scanned
// yet.
class Arrays {
    Vector storage_;

   public:
    Arrays(py::handle A, const py::array& measured, py::handle description)
        : design(Layout::design_for(A, description)),
          layout(*design, description),
          y(layout.measurements(measured, storage_)) {}
    Arrays(const Arrays&) = delete;
    Arrays& operator=(const Arrays&) = delete;

    const std::unique_ptr<Design> design;
    const Layout layout;
    const Eigen::Map<const Vector> y;
};

}  // namespace mcps2::bindings
