#include "design/dense.hpp"

#include <algorithm>

#include "design/batched_pass.hpp"
#include "linalg/product.hpp"

namespace mcps2 {
namespace {

template <class Scalar>
class DenseDesign final : public Design {
   public:
    DenseDesign(const Scalar* data, Index rows, Index cols, Order order, Index stride)
        : Design(rows, cols), data_(data), order_(order), stride_(stride) {}

    void correlate(ConstVectorRef r, VectorRef out, Context& context) const override {
        passes::pass<1, false>(entries(), order_, {r.data(), out.data(), nullptr}, context);
    }

    void correlate_many(ConstMatrixRef R, MatrixRef out, Context& context) const override {
        out.setZero();
        if (order_ == Order::column_major)
            passes::add_batched_pass(entries(), strided(R), writable(out), context);
        else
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
        constexpr Index band = 256;
        // Gathering an entry may miss the cache, which costs about this many multiply-adds.
        constexpr Index cache_miss = 16;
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
        constexpr Index count = 2 * passes::lines_at_once;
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
        passes::pass<1, true>(entries(), order_,
                              {y.data(), correlation.data(), squared_norms.data()}, context);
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
