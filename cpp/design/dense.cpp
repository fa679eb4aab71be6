#include "design/dense.hpp"

#include <algorithm>

#include "core/product.hpp"

namespace mcps2 {
namespace {

// A pass is bound by memory, so each kernel reads A once and streams several lines at a time.
// Tasks are ranges of columns that depend on the shape alone, so sums do not depend on threads.
constexpr Index lines_at_once = 4;
constexpr Index entries_per_task = 1 << 19;

// Columns [first, last) of A, with lines (rows or columns) `stride` entries apart.
template <class Scalar>
struct Slab {
    const Scalar* data;
    Index stride, rows, first, last;
};

template <bool with_norms, Index count, class Scalar>
void add_rows(const Scalar* __restrict a, Index stride, Index width, const double* __restrict r,
              double* __restrict sums, double* __restrict squares) {
    for (Index j = 0; j < width; ++j) {
        double sum = sums[j], square = 0;
        for (Index i = 0; i < count; ++i) {
            const double entry = a[i * stride + j];
            sum += r[i] * entry;
            square += entry * entry;
        }
        sums[j] = sum;
        if constexpr (with_norms) squares[j] += square;
    }
}

template <bool with_norms, class Scalar>
void row_major_pass(const Slab<Scalar>& A, const double* r, double* sums, double* squares,
                    Context& context) {
    constexpr Index count = 2 * lines_at_once, rows_between_polls = 4096;
    const Index width = A.last - A.first;
    sums += A.first;
    std::fill_n(sums, width, 0.0);
    if constexpr (with_norms) std::fill_n(squares += A.first, width, 0.0);
    const Scalar* a = A.data + A.first;
    Index i = 0;
    for (; i + count <= A.rows; i += count) {
        add_rows<with_norms, count>(a + i * A.stride, A.stride, width, r + i, sums, squares);
        if ((i + count) % rows_between_polls == 0) context.poll();
    }
    for (; i < A.rows; ++i)
        add_rows<with_norms, 1>(a + i * A.stride, A.stride, width, r + i, sums, squares);
}

template <bool with_norms, Index count, class Scalar>
void dot_columns(const Slab<Scalar>& A, Index first, const double* r, double* sums,
                 double* squares) {
    constexpr Index lanes = 4;
    using Lanes = Eigen::Array<double, lanes, 1>;
    using Stored = Eigen::Map<const Eigen::Array<Scalar, lanes, 1>>;
    const Scalar* a = A.data + first * A.stride;
    Lanes sum[count], square[count];
    for (Index j = 0; j < count; ++j) sum[j] = square[j] = Lanes::Zero();
    Index i = 0;
    for (; i + lanes <= A.rows; i += lanes) {
        const Lanes weight = Eigen::Map<const Lanes>(r + i);
        for (Index j = 0; j < count; ++j) {
            const Lanes entry = Stored(a + j * A.stride + i).template cast<double>();
            sum[j] += weight * entry;
            if constexpr (with_norms) square[j] += entry * entry;
        }
    }
    for (Index j = 0; j < count; ++j) {
        double total = sum[j].sum(), total_square = square[j].sum();
        for (Index k = i; k < A.rows; ++k) {
            const double entry = a[j * A.stride + k];
            total += r[k] * entry;
            total_square += entry * entry;
        }
        sums[first + j] = total;
        if constexpr (with_norms) squares[first + j] = total_square;
    }
}

template <bool with_norms, class Scalar>
void column_major_pass(const Slab<Scalar>& A, const double* r, double* sums, double* squares) {
    Index j = A.first;
    for (; j + lines_at_once <= A.last; j += lines_at_once)
        dot_columns<with_norms, lines_at_once>(A, j, r, sums, squares);
    for (; j < A.last; ++j) dot_columns<with_norms, 1>(A, j, r, sums, squares);
}

template <class Scalar>
class DenseDesign final : public Design {
   public:
    DenseDesign(const Scalar* data, Index rows, Index cols, Order order, Index stride)
        : Design(rows, cols), data_(data), order_(order), stride_(stride) {}

    void correlate(ConstVectorRef r, VectorRef out, Context& context) const override {
        pass<false>(r.data(), out.data(), nullptr, context);
    }

    void correlate_many(ConstMatrixRef R, MatrixRef out, Context& context) const override {
        out.setZero();
        add_product(strided(R).transposed(), entries(), 1, out, context);
    }

    void gram(MatrixRef out, Context& context) const override {
        if constexpr (std::is_same_v<Scalar, double>) {
            out.setZero();
            add_product(entries().transposed(), entries(), 1, out, context, Part::upper);
        } else {
            Design::gram(out, context);
        }
    }

    Index residuals_per_pass() const override { return tiles::tall; }

    void apply(ConstVectorRef x, VectorRef out, Context& context) const override {
        const Order other = order_ == Order::row_major ? Order::column_major : Order::row_major;
        DenseDesign(data_, cols(), rows(), other, stride_).correlate(x, out, context);
    }

    void copy_columns(const Indices& indices, MatrixRef out, Context& context) const override {
        // A task copies a band of rows, which a row-major matrix serves from a few pages.
        constexpr Index band = 256, cache_miss = 16;
        const double work = static_cast<double>(cache_miss) * out.size();
        context.parallel_for((rows() + band - 1) / band, work, [&](Index task, Context&) {
            const Index first = task * band, count = std::min(band, rows() - first);
            if (order_ == Order::row_major)
                copy_from_rows(indices, first, first + count, out);
            else
                for (Index j = 0; j < out.cols(); ++j)
                    std::copy_n(data_ + indices[j] * stride_ + first, count, &out(first, j));
        });
    }

   private:
    Strided<const Scalar> entries() const {
        if (order_ == Order::row_major) return {data_, rows(), cols(), stride_, 1};
        return {data_, rows(), cols(), 1, stride_};
    }

    void copy_from_rows(const Indices& indices, Index first, Index last, MatrixRef out) const {
        constexpr Index count = 2 * lines_at_once;
        Index i = first;
        for (; i + count <= last; i += count)
            for (Index j = 0; j < out.cols(); ++j) {
                const Scalar* source = data_ + i * stride_ + indices[j];
                double* target = &out(i, j);
                for (Index k = 0; k < count; ++k) target[k] = source[k * stride_];
            }
        for (; i < last; ++i)
            for (Index j = 0; j < out.cols(); ++j) out(i, j) = data_[i * stride_ + indices[j]];
    }

    void measure(ConstVectorRef y, VectorRef correlation, VectorRef squared_norms,
                 Context& context) const override {
        pass<true>(y.data(), correlation.data(), squared_norms.data(), context);
    }

    // Columns per task. Pieces of rows must be long for the prefetcher, yet their sums must stay
    // in the first-level cache.
    Index task_width() const {
        if (order_ == Order::column_major)
            return lines_at_once * (1 + entries_per_task / (lines_at_once * rows()));
        constexpr Index widest = 1536;
        const Index tasks = cols() <= widest ? 1 : 2 * ((cols() + 2 * widest - 1) / (2 * widest));
        return (cols() + tasks - 1) / tasks;
    }

    template <bool with_norms>
    void pass(const double* r, double* sums, double* squares, Context& context) const {
        const Index width = task_width(), tasks = (cols() + width - 1) / width;
        context.parallel_for(tasks, pass_cost(), [&](Index task, Context& worker) {
            const Slab<Scalar> slab{data_, stride_, rows(), task * width,
                                    std::min(cols(), (task + 1) * width)};
            if (order_ == Order::row_major)
                row_major_pass<with_norms>(slab, r, sums, squares, worker);
            else
                column_major_pass<with_norms>(slab, r, sums, squares);
        });
    }

    const Scalar* data_;
    Order order_;
    Index stride_;
};

}  // namespace

std::unique_ptr<Design> dense_design(const double* data, Index rows, Index cols, Order order,
                                     Index stride) {
    return std::make_unique<DenseDesign<double>>(data, rows, cols, order, stride);
}

std::unique_ptr<Design> dense_design(const float* data, Index rows, Index cols, Order order,
                                     Index stride) {
    return std::make_unique<DenseDesign<float>>(data, rows, cols, order, stride);
}

}  // namespace mcps2
