#include "core/linalg.hpp"

#include <algorithm>
#include <cmath>

namespace mcps2 {
namespace {

constexpr Index panel_width = 96;
constexpr Index rows_per_poll = 16384;

Index panel_count(Index size) { return (size + panel_width - 1) / panel_width; }

// out += sign·leftᵀ·right.
void accumulate(ConstMatrixRef left, ConstMatrixRef right, double sign, MatrixRef out,
                Context& context) {
    for (Index row = 0; row < left.rows(); row += rows_per_poll) {
        const Index count = std::min(rows_per_poll, left.rows() - row);
        if (row > 0) context.poll();
        out.noalias() +=
            sign * left.middleRows(row, count).transpose() * right.middleRows(row, count);
    }
}

// The upper triangle of out += sign·AᵀA, widest panel first.
void accumulate_upper(ConstMatrixRef A, double sign, MatrixRef out, Context& context) {
    const Index n = A.cols(), panels = panel_count(n);
    context.parallel_for(panels, 0.125 * A.size() * n, [&](Index task, Context& worker) {
        const Index first = (panels - 1 - task) * panel_width;
        const Index width = std::min(panel_width, n - first);
        const auto panel = A.middleCols(first, width);
        if (first > 0)
            accumulate(A.leftCols(first), panel, sign, out.block(0, first, first, width), worker);
        auto diagonal = out.block(first, first, width, width);
        diagonal.selfadjointView<Eigen::Upper>().rankUpdate(panel.transpose(), sign);
    });
}

// For a matrix in the cache, Eigen's packing costs more than the arithmetic. Here a tile of the
// result stays in registers; tiles at the edges overlap their neighbours.
constexpr Index tile_height = EIGEN_MAX_STATIC_ALIGN_BYTES >= 32 ? 8 : 4, tile_width = 4;

void small_outer_gram(ConstMatrixRef A, const Matrix& weighted, MatrixRef out) {
    using Column = Eigen::Array<double, tile_height, 1>;
    const Index m = A.rows(), n = A.cols(), stride = A.outerStride();
    for (Index right = 0; right < m; right += tile_width) {
        const Index j = std::min(right, m - tile_width);
        for (Index top = 0; top < j + tile_width; top += tile_height) {
            const Index i = std::min(top, m - tile_height);
            Column sums[tile_width];
            for (Column& sum : sums) sum.setZero();
            const double *a = A.data() + i, *b = weighted.data() + j;
            for (Index k = 0; k < n; ++k, a += stride, b += m) {
                const Column left = Eigen::Map<const Column>(a);
                for (Index c = 0; c < tile_width; ++c) sums[c] += b[c] * left;
            }
            for (Index c = 0; c < tile_width; ++c) out.col(j + c).segment<tile_height>(i) = sums[c];
        }
    }
}

// Eigen's LLT neither takes a floor for the pivots nor says how far it came.
Index cholesky_unblocked(MatrixRef H, ConstVectorRef floor) {
    const Index n = H.cols();
    for (Index j = 0; j < n; ++j) {
        const auto above = H.col(j).head(j);
        const double pivot = H(j, j) - above.squaredNorm();
        if (!(pivot > floor[j])) return j;
        H(j, j) = std::sqrt(pivot);
        const double inverse = 1 / H(j, j);
        for (Index k = j + 1; k < n; ++k)
            H(j, k) = (H(j, k) - above.dot(H.col(k).head(j))) * inverse;
    }
    return n;
}

// B ← B·T⁻¹ for a triangular T, in bands of rows.
template <class Triangle>
void divide(MatrixRef B, const Triangle& T, Context& context) {
    constexpr Index band = 256;
    const double work = 0.125 * B.size() * B.cols();
    context.parallel_for((B.rows() + band - 1) / band, work, [&](Index task, Context&) {
        auto rows = B.middleRows(task * band, std::min(band, B.rows() - task * band));
        T.template solveInPlace<Eigen::OnTheRight>(rows);
    });
}

}  // namespace

void cross_product(ConstMatrixRef left, ConstMatrixRef right, MatrixRef out, Context& context) {
    const Index n = right.cols();
    out.setZero();
    context.parallel_for(panel_count(n), 0.25 * left.size() * n, [&](Index task, Context& worker) {
        const Index first = task * panel_width, width = std::min(panel_width, n - first);
        accumulate(left, right.middleCols(first, width), 1, out.middleCols(first, width), worker);
    });
}

void gram_upper(ConstMatrixRef A, MatrixRef out, Context& context) {
    out.setZero();
    accumulate_upper(A, 1, out, context);
}

void outer_gram_upper(ConstMatrixRef A, const Vector& weights, MatrixRef out, Context& context) {
    if (A.rows() >= tile_height && A.size() <= 32768)
        return small_outer_gram(A, A * weights.asDiagonal(), out);
    gram_upper(Matrix(weights.cwiseSqrt().asDiagonal() * A.transpose()), out, context);
}

Index cholesky(MatrixRef H, ConstVectorRef floor, Context& context) {
    const Index n = H.cols();
    for (Index first = 0; first < n; first += panel_width) {
        const Index width = std::min(panel_width, n - first), rest = n - first - width;
        auto diagonal = H.block(first, first, width, width);
        const Index done = cholesky_unblocked(diagonal, floor.segment(first, width));
        if (done < width) return first + done;
        if (rest == 0) break;
        auto right = H.block(first, first + width, width, rest);
        solve_lower_many(diagonal, right);
        accumulate_upper(right, -1, H.bottomRightCorner(rest, rest), context);
        context.poll();
    }
    return n;
}

void solve_lower(ConstMatrixRef R, VectorRef v) {
    R.transpose().triangularView<Eigen::Lower>().solveInPlace(v);
}

void solve_upper(ConstMatrixRef R, VectorRef v) {
    R.triangularView<Eigen::Upper>().solveInPlace(v);
}

void solve_lower_many(ConstMatrixRef R, MatrixRef B) {
    R.transpose().triangularView<Eigen::Lower>().solveInPlace(B);
}

void divide_by_upper(MatrixRef B, ConstMatrixRef R, Context& context) {
    divide(B, R.triangularView<Eigen::Upper>(), context);
}

void divide_by_lower(MatrixRef B, ConstMatrixRef R, Context& context) {
    divide(B, R.transpose().triangularView<Eigen::Lower>(), context);
}

void cholesky_remove(MatrixRef R, Index position) {
    // Shifting the later columns left leaves one entry under each diagonal. A Givens rotation
    // clears it, and is then applied to every later column.
    const Index last = R.cols() - 1;
    Vector cosine(last), sine(last);
    for (Index j = position; j < last; ++j) {
        R.col(j).head(position) = R.col(j + 1).head(position);
        double carried = R(position, j + 1);
        for (Index i = position; i < j; ++i) {
            const double below = R(i + 1, j + 1);
            R(i, j) = cosine[i] * carried + sine[i] * below;
            carried = cosine[i] * below - sine[i] * carried;
        }
        const double below = R(j + 1, j + 1);
        R(j, j) = std::sqrt(carried * carried + below * below);
        cosine[j] = carried / R(j, j);
        sine[j] = below / R(j, j);
    }
}

void multiply(ConstMatrixRef A, ConstVectorRef x, VectorRef out) { out.noalias() = A * x; }

void multiply_transposed(ConstMatrixRef A, ConstVectorRef r, VectorRef out) {
    out.noalias() = A.transpose() * r;
}

}  // namespace mcps2
