// A pass over a column-major matrix for several residuals, RᵀA. The arithmetic of a dozen takes as
// long as reading A, so the next columns are prefetched from within it. add_product, whose operands
// mostly lie in the cache, does one after the other and takes up to twice as long.
#pragma once

#include "design/pass.hpp"
#include "linalg/product.hpp"

namespace mcps2::passes {

// out += the packed residuals times the columns from j on, as in a Tile.
template <int height, class Scalar>
void add_prefetching_tile(const double* packed, const Strided<const Scalar>& A, Index j,
                          const Strided<double>& out) {
    using Column = Eigen::Array<double, height, 1>;
    Column sums[tiles::wide];
    const Scalar* own[tiles::wide];
    [[maybe_unused]] const Scalar* next[tiles::wide];
    for (Index c = 0; c < tiles::wide; ++c) {
        sums[c].setZero();
        own[c] = &A(0, std::min(j + c, A.cols - 1));
        next[c] = &A(0, std::min(j + c + tiles::wide, A.cols - 1));
    }
    for (Index k = 0; k < A.rows; ++k, packed += height) {
#ifdef __GNUC__
        __builtin_prefetch(next[static_cast<std::size_t>(k) % tiles::wide] + k, 0, 2);
#endif
        const Column terms = Column::Map(packed);
        for (Index c = 0; c < tiles::wide; ++c) sums[c] += static_cast<double>(own[c][k]) * terms;
    }
    Eigen::Array<double, height, tiles::wide> tile;
    for (Index c = 0; c < tiles::wide; ++c) tile.col(c) = sums[c];
    for (Index c = 0; c < std::min<Index>(tiles::wide, A.cols - j); ++c)
        if (out.rows == height)
            Column::Map(&out(0, j + c)) += tile.col(c);
        else
            for (Index i = 0; i < out.rows; ++i) out(i, j + c) += tile(i, c);
}

// out += RᵀA. An entry does not depend on the other residuals, nor on the threads.
template <class Scalar>
void add_batched_pass(const Strided<const Scalar>& A, const Strided<const double>& R,
                      const Strided<double>& out, Context& context) {
    // A band of the packed residuals stays in the cache, and a task's columns repay its packing.
    constexpr Index band = 256, narrowest = 128, widest = 512, rows_between_polls = 16 * band;
    const Index strips = (R.cols + tiles::tall - 1) / tiles::tall;
    const double work = std::max(1.0, R.cols / blocked_speedup) * A.rows * A.cols;
    const Index width =
        std::clamp<Index>(1 + A.cols / context.threads_for(work), narrowest, widest);
    context.parallel_for((A.cols + width - 1) / width, work, [&](Index task, Context& worker) {
        const Index first = task * width, cols = std::min(width, A.cols - first);
        Vector packed(strips * tiles::tall * std::min(band, A.rows));
        for (Index top = 0; top < A.rows; top += band) {
            const auto part = A.block(top, first, std::min(band, A.rows - top), cols);
            const auto for_strips = [&](const auto& action) {
                for (Index i = 0; i < R.cols; i += tiles::tall)
                    tiles::with_height_for(R.cols - i, [&](auto height) {
                        action(height, i, std::min<Index>(height, R.cols - i),
                               packed.data() + i * part.rows);
                    });
            };
            for_strips([&](auto height, Index i, Index count, double* strip) {
                tiles::pack<decltype(height)::value>(R.block(top, i, part.rows, count).transposed(),
                                                     strip);
            });
            for (Index j = 0; j < cols; j += tiles::wide)
                for_strips([&](auto height, Index i, Index count, double* strip) {
                    add_prefetching_tile<decltype(height)::value>(strip, part, j,
                                                                  out.block(i, first, count, cols));
                });
            if ((top + band) % rows_between_polls == 0) worker.poll();
        }
    });
}

}  // namespace mcps2::passes
