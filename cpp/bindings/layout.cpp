#include "bindings/layout.hpp"

#include <algorithm>
#include <complex>
#include <numeric>

#include "core/limits.hpp"
#include "design/reordered.hpp"

namespace mcps2::bindings {
namespace {

constexpr const char* name_of_y = "y, with one entry for each row of A,";

// For entries that are not negative.
bool lists_each_once(const Indices& order, Index size) {
    std::vector<char> is_seen(size, false);
    for (const Index j : order)
        if (j >= size || std::exchange(is_seen[j], true)) return false;
    return length(order) == size;
}

// The fields of a description, checked against the design.
struct Description {
    Description(const Design& design, py::handle description) {
        if (!description.is_none()) {
            const auto fields = description.cast<py::tuple>();
            order = to_indices(fields[0], "the order of the columns", design.cols());
            sizes = to_indices(fields[1], "the list of the groups' sizes", design.cols() + 1);
            signals = fields[2].cast<Index>();
            is_complex = fields[3].cast<bool>();
            row_parts = fields[4].cast<Index>();
            column_parts = fields[5].cast<Index>();
        }
        require(is_complex || design.parts() == 1, "A", "is complex, but the problem is real");
        const Index most_parts = is_complex ? 1 : 2;
        require(signals >= 1 && std::min(row_parts, column_parts) >= 1 &&
                    std::max(row_parts, column_parts) <= most_parts &&
                    design.cols() % column_parts == 0,
                "the layout", "does not fit A");
        if (signals > 1)
            require_memory(static_cast<double>(signals) * (design.rows() + design.cols()),
                           "the signals and their coefficients");
        column_parts *= design.parts();
        const Index cols = design.cols() / column_parts;
        require(order.empty() || lists_each_once(order, cols), "the order of the columns",
                "must list each of them once");
        require(sizes.empty() || (std::accumulate(sizes.begin(), sizes.end(), Index{0}) == cols &&
                                  std::count(sizes.begin(), sizes.end(), 0) == 0),
                "the groups", "must cover the columns of A, and none may be empty");
    }

    Indices order, sizes;
    Index signals = 1, row_parts = 1, column_parts = 1;
    bool is_complex = false;
};

py::array empty_array(std::vector<Index> shape, bool is_complex) {
    return {is_complex ? py::dtype::of<std::complex<double>>() : py::dtype::of<double>(),
            std::move(shape)};
}

}  // namespace

std::unique_ptr<Design> Layout::design_for(py::handle A, py::handle description) {
    auto design = to_design(A);
    if (description.is_none()) return design;
    const Description given(*design, description);
    if (given.order.empty()) return design;
    Indices columns;
    for (const Index j : given.order)
        for (Index part = 0; part < given.column_parts; ++part)
            columns.push_back(j * given.column_parts + part);
    return reordered_design(std::move(design), std::move(columns));
}

Layout::Layout(const Design& design, py::handle description) {
    Description given(design, description);
    order_ = std::move(given.order);
    signals_ = given.signals;
    is_complex_ = given.is_complex;
    row_parts_ = given.row_parts;
    column_parts_ = given.column_parts;
    rows_ = design.rows() / design.parts();
    cols_ = design.cols() / column_parts_;
    const Indices& sizes = given.sizes;
    if (sizes.empty() && signals_ == 1 && !has_complex_x()) return;
    Indices starts(1 + (sizes.empty() ? cols_ : length(sizes)), 0);
    for (Index b = 1; b < length(starts); ++b)
        starts[b] = starts[b - 1] + column_parts_ * (sizes.empty() ? 1 : sizes[b - 1]);
    const Index parts = design.parts();
    blocks_ = {std::move(starts), signals_ * (is_complex_ ? 2 : 1) / parts, parts};
}

// The two parts of a complex entry are columns, or else, for a complex y beside a real A, signals.
template <class Visit>
void Layout::for_entries(const Visit& visit) const {
    const Index run = signals_ * (has_complex_x() ? 2 : 1);
    for (Index position = 0; position < cols_; ++position)
        for (Index i = 0; i < run; ++i)
            visit(position * run + (column_parts_ == 2 ? i % 2 * signals_ + i / 2 : i),
                  callers_column(position) * run + i);
}

void Layout::split_signals(const double* y, double* out) const {
    const Index parts = blocks_.parts();
    for (Index i = 0; i < rows_; ++i)
        for (Index t = 0; t < blocks_.signals(); ++t)
            for (Index part = 0; part < parts; ++part) out[(t * rows_ + i) * parts + part] = *y++;
}

Eigen::Map<const Vector> Layout::measurements(const py::array& y, Vector& storage) const {
    const auto given = numbers(y, name_of_y, {rows_, signals_}, is_complex_);
    if (blocks_.signals() == 1) return given;
    storage.resize(given.size());
    split_signals(given.data(), storage.data());
    return {storage.data(), storage.size()};
}

Eigen::Map<const Matrix> Layout::many_measurements(const py::array& Yt, Matrix& storage) const {
    const Index count = Yt.shape(0), height = rows_ * blocks_.parts() * blocks_.signals();
    const double* given = numbers(Yt, name_of_y, {count, rows_, signals_}, is_complex_).data();
    if (blocks_.signals() == 1) return {given, height, count};
    storage.resize(height, count);
    for (Index t = 0; t < count; ++t) split_signals(given + t * height, &storage(0, t));
    return {storage.data(), height, count};
}

Vector Layout::start(py::handle x0) const {
    if (x0.is_none()) return {};
    const auto values = numbers(x0, "the starting point", {cols_, signals_}, has_complex_x());
    Vector x(values.size());
    for_entries([&](Index own, Index callers) { x[own] = values[callers]; });
    return x;
}

Vector Layout::per_block(py::handle values) const {
    const Index count = blocks_.count(cols_);
    if (!py::isinstance<py::array>(values)) return Vector::Constant(count, values.cast<double>());
    Vector given = to_vector(values, "the vector with a value for each column", cols_);
    if (blocks_.are_entries()) return given;
    Vector result(count);
    for (Index b = 0; b < count; ++b)
        result[b] = given[callers_column(blocks_.first(b) / column_parts_)];
    return result;
}

Penalty Layout::penalty(const py::tuple& description) const {
    const auto make = description[0].cast<bool>() ? Penalty::mcps2 : Penalty::lasso;
    return make(description[1].cast<double>(), per_block(description[2]), per_block(description[3]),
                per_block(description[4]), blocks_);
}

Vector Layout::per_row(py::handle values, std::optional<Index> observations) const {
    const char* name = "the vector with a value for each row";
    return for_each_signal(to_vector(values, name, observations.value_or(rows_)), blocks_.parts());
}

std::vector<Index> Layout::shape_of_x() const {
    if (signals_ == 1) return {cols_};
    return {cols_, signals_};
}

// Adding zero turns −0 into 0.
void Layout::write_x(ConstVectorRef x, double* out) const {
    if (blocks_.are_entries())
        Vector::Map(out, cols_) = x.array() + 0.0;
    else
        for_entries([&](Index own, Index callers) { out[callers] = x[own] + 0.0; });
}

py::array Layout::to_x(const Vector& x) const {
    if (blocks_.are_entries()) return to_array(x);
    py::array array = empty_array(shape_of_x(), has_complex_x());
    write_x(x, static_cast<double*>(array.mutable_data()));
    return array;
}

py::array Layout::many_x(Index count) const {
    std::vector<Index> shape = shape_of_x();
    shape.insert(shape.begin(), count);
    return empty_array(std::move(shape), has_complex_x());
}

py::array Layout::to_std(const Vector& variances) const {
    py::array array = empty_array(shape_of_x(), false);
    Eigen::Map<Vector> out(static_cast<double*>(array.mutable_data()), array.size());
    out.setZero();
    for_entries([&](Index own, Index callers) {
        out[callers / (has_complex_x() ? 2 : 1)] += variances[own];
    });
    out = out.cwiseSqrt();
    return array;
}

py::array Layout::per_column(const Vector& per_block) const {
    const Vector repeated = blocks_.per_column(per_block);
    Vector result(cols_);
    for (Index position = 0; position < cols_; ++position)
        result[callers_column(position)] = repeated[position * column_parts_];
    return to_array(result);
}

py::tuple Layout::fields(const Solution& solution, double seconds) const {
    if (blocks_.are_entries()) return to_fields(solution, seconds);
    const Index run = solution.x.size() / cols_;
    Indices support;
    for (Index position = 0; position < cols_; ++position)
        if ((solution.x.segment(position * run, run).array() != 0).any())
            support.push_back(callers_column(position));
    std::sort(support.begin(), support.end());
    return py::make_tuple(to_x(solution.x), to_array(support), solution.objective,
                          static_cast<int>(solution.status), solution.n_iter, seconds);
}

}  // namespace mcps2::bindings
