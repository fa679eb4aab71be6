#include "linalg/product.hpp"

namespace mcps2 {
namespace {

// A packed block of the left operand, of this height and depth, stays in the second-level cache.
constexpr Index block_height = 96, block_depth = 256;
// A row-major right operand is read in so many rows, while the next as many are prefetched.
constexpr Index rows_in_flight = 32;
// A left operand is thin up to this height. The right one is then read in so many rows at a time.
constexpr int thin = 4;
constexpr Index streamed_rows = 8;
// A task with very long sums reads the clock after this many terms.
constexpr Index terms_between_polls = 16 * block_depth;
// The columns of a task: few enough for their sums to stay in the cache, and enough to repay the
// packing.
constexpr Index widest_task = 1536, narrowest_task = 128;

void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
    __builtin_prefetch(address, 0, 2);
#endif
}

// A block of `out`, and its distance from the diagonal: entry (i, j) is above it if i ≤ j + shift.
struct Target {
    Strided<double> out;
    Index shift;
};

template <int height, class Scalar>
EIGEN_ALWAYS_INLINE void add_tile(const double* packed, const Strided<const Scalar>& right,
                                  double sign, const Target& target) {
    using Tile = tiles::Tile<double, height, tiles::wide>;
    const Tile tile(packed, right);
    const Strided<double>& out = target.out;
    if (out.rows == height && out.cols == tiles::wide && target.shift >= height - 1) {
        for (int c = 0; c < tiles::wide; ++c)
            Eigen::Map<typename Tile::Column>(out.data + c * out.across) += sign * tile.columns[c];
        return;
    }
    Eigen::Array<double, height, tiles::wide> sums;
    for (int c = 0; c < tiles::wide; ++c) sums.col(c) = sign * tile.columns[c];
    for (Index c = 0; c < out.cols; ++c)
        for (Index i = 0; i < std::min(out.rows, c + target.shift + 1); ++i)
            out.data[c * out.across + i] += sums(i, c);
}

// The terms of column j before j + zeros_shift are zero. `rows_ahead` more rows of `right` are
// fetched into the cache on the way.
template <class Scalar>
void add_packed(const double* packed, const Strided<const Scalar> right, Index zeros_shift,
                Index rows_ahead, double sign, const Target target) {
    constexpr Index cache_line_bytes = 64, per_cache_line = cache_line_bytes / sizeof(Scalar);
    const Index rows = target.out.rows, depth = right.rows;
    for (Index j = 0; j < right.cols && j + zeros_shift < depth; j += tiles::wide) {
        const Index width = std::min<Index>(tiles::wide, right.cols - j);
        if (j % per_cache_line == 0)
            for (Index k = 0; k < rows_ahead; ++k) prefetch(&right(depth + k, j));
        const Index first = std::max<Index>(0, j + zeros_shift);
        const auto factors = right.block(first, j, depth - first, width);
        for (Index i = 0; i < std::min(rows, j + width + target.shift); i += tiles::tall)
            tiles::with_height_for(rows - i, [&](auto chosen) {
                constexpr int height = decltype(chosen)::value;
                const Target corner{
                    target.out.block(i, j, std::min<Index>(height, rows - i), width),
                    target.shift + j - i};
                add_tile<height>(packed + i * depth + first * height, factors, sign, corner);
            });
    }
}

void pack_block(const Strided<const double> left, double* packed) {
    for (Index i = 0; i < left.rows; i += tiles::tall)
        tiles::with_height_for(left.rows - i, [&](auto chosen) {
            constexpr int height = decltype(chosen)::value;
            tiles::pack<height>(left.block(i, 0, std::min<Index>(height, left.rows - i), left.cols),
                                packed + i * left.cols);
        });
}

// A thin left operand leaves the product bound by the memory of the right one. The next two read
// that as a pass does, a few lines at a time from end to end. They add the terms in the same order
// and the same blocks as the general product, so their results are the same.

template <class Scalar>
void stream_columns(const Strided<const double> left, const Strided<const Scalar> right,
                    double sign, const Target target, Context& context) {
    Vector packed(thin * left.cols);
    tiles::pack<thin>(left, packed.data());
    for (Index j = 0; j < right.cols; j += tiles::wide) {
        const Index width = std::min<Index>(tiles::wide, right.cols - j);
        for (Index k = 0; k < left.cols; k += block_depth)
            add_tile<thin>(&packed[k * thin],
                           right.block(k, j, std::min(block_depth, left.cols - k), width), sign,
                           {target.out.block(0, j, left.rows, width), target.shift});
        if (left.cols > terms_between_polls) context.poll();
    }
}

// The columns are a multiple of tiles::tall, and lie in the lanes of the registers.
template <class Scalar>
void stream_rows(const Strided<const double> left, const Strided<const Scalar> right, double sign,
                 const Strided<double> out, Context& context) {
    using Piece = Eigen::Array<double, tiles::tall, 1>;
    using Stored = Eigen::Array<Scalar, tiles::tall, 1>;
    Matrix sums = Matrix::Zero(right.cols, thin);
    for (Index k = 0; k < left.cols; k += streamed_rows) {
        const Index count = std::min(streamed_rows, left.cols - k);
        double packed[streamed_rows * thin];
        tiles::pack<thin>(left.block(0, k, left.rows, count), packed);
        for (Index j = 0; j < right.cols; j += tiles::tall) {
            Piece tile[thin];
            for (int i = 0; i < thin; ++i) tile[i] = Piece::Map(&sums(j, i));
            for (Index t = 0; t < count; ++t) {
                const Piece terms = Stored::Map(&right(k + t, j)).template cast<double>();
                for (int i = 0; i < thin; ++i) tile[i] += packed[t * thin + i] * terms;
            }
            for (int i = 0; i < thin; ++i) Piece::Map(&sums(j, i)) = tile[i];
        }
        if ((k + count) % rows_in_flight != 0 && k + count < left.cols) continue;
        for (Index i = 0; i < left.rows; ++i)
            for (Index j = 0; j < right.cols; ++j) out(i, j) += sign * sums(j, i);
        sums.setZero();
        if ((k + count) % terms_between_polls == 0) context.poll();
    }
}

// ⌈size/piece⌉.
Index pieces(Index size, Index piece) { return (size + piece - 1) / piece; }

}  // namespace

template <class Scalar>
void add_product(Strided<const double> left, Strided<const Scalar> right, double sign,
                 MatrixRef out, Context& context, Part part) {
    const Index m = left.rows, n = right.cols, terms = left.cols;
    if (m == 0 || n == 0 || terms == 0) return;
    const Index depth = std::min(terms, right.down == 1 ? block_depth : rows_in_flight);
    const Index bands = pieces(m, block_height);
    const double work = (part == Part::all ? 1 : 0.5) / blocked_speedup * m * n * terms;
    const Index wanted = context.threads_for(work);
    const Index strips = std::max(pieces(n, widest_task),
                                  std::min(pieces(wanted, bands), pieces(n, narrowest_task)));
    const Index width = pieces(n, strips * tiles::tall) * tiles::tall;
    context.parallel_for(bands * strips, work, [&](Index task, Context& worker) {
        const Index i = task / strips * block_height, height = std::min(block_height, m - i);
        Index j = task % strips * width, cols = std::min(width, n - j);
        if (part == Part::all && m <= thin && cols >= tiles::tall) {
            const Strided<double> own = writable(out).block(0, j, m, cols);
            if (right.down == 1)
                return stream_columns(left, right.block(0, j, terms, cols), sign, {own, m}, worker);
            const Index streamed = right.across == 1 ? cols - cols % tiles::tall : 0;
            stream_rows(left, right.block(0, j, terms, streamed), sign, own, worker);
            j += streamed;
            cols -= streamed;
            if (cols == 0) return;
        }
        const Target target{writable(out).block(i, j, height, cols), part == Part::all ? m : j - i};
        if (cols <= 0 || cols + target.shift <= 0) return;
        Vector packed(pieces(height, tiles::tall) * tiles::tall * depth);
        for (Index k = 0; k < terms; k += depth) {
            const Index count = std::min(depth, terms - k);
            if (k > 0 && k % terms_between_polls == 0) worker.poll();
            if (part == Part::upper_of_lower && k + count <= i) continue;
            pack_block(left.block(i, k, height, count), packed.data());
            add_packed(packed.data(), right.block(k, j, count, cols),
                       part == Part::upper_of_lower ? j - k : -n,
                       right.down == 1 ? 0 : std::min(depth, terms - k - count), sign, target);
        }
    });
}

template void add_product(Strided<const double>, Strided<const double>, double, MatrixRef, Context&,
                          Part);
template void add_product(Strided<const double>, Strided<const float>, double, MatrixRef, Context&,
                          Part);

}  // namespace mcps2
