#include "relaxation/tiles.hpp"

#include <cmath>
#include <type_traits>

namespace mcps2::relaxation::tiles {
namespace {

// Three vector registers by four columns leave room for the operands in sixteen registers.
constexpr int lanes = EIGEN_MAX_STATIC_ALIGN_BYTES >= 32 ? 4 : 2;
constexpr int tall = 3 * lanes, wide = 4;

template <int size>
using Size = std::integral_constant<int, size>;

// Calls action(i, height) for tiles that cover rows first to last − 1.
template <class Action>
EIGEN_ALWAYS_INLINE void cover_rows(Index first, Index last, const Action& action) {
    for (; first + tall <= last; first += tall) action(first, Size<tall>{});
    if (first + 2 * lanes <= last) action(first, Size<2 * lanes>{}), first += 2 * lanes;
    if (first + lanes <= last) action(first, Size<lanes>{}), first += lanes;
    for (; first < last; ++first) action(first, Size<1>{});
}

template <class Action>
void cover_columns(Index count, const Action& action) {
    Index j = 0;
    for (; j + wide <= count; j += wide) action(j, Size<wide>{});
    for (; j < count; ++j) action(j, Size<1>{});
}

// The tile at (i, j) of a matrix. Its loops have constant lengths, and unroll.
template <int height, int width>
class Tile {
   public:
    EIGEN_ALWAYS_INLINE Tile(Index i, Index j) : i_(i), j_(j) {
        for (int c = 0; c < width; ++c) columns_[c].setZero();
    }

    // Adds the terms first to last − 1 of the product A·B.
    template <class Right>
    EIGEN_ALWAYS_INLINE void add_product(const Matrix& A, const Right& B, Index first, Index last) {
        // Through the matrices, the compiler would reload their sizes at every term.
        const Index a_step = A.rows(), b_step = B.rowStride(), b_across = B.colStride();
        const double* a = A.data() + i_ + first * a_step;
        const double* b = B.data() + first * b_step + j_ * b_across;
        for (Index k = first; k < last; ++k, a += a_step, b += b_step) {
            const Column left = Eigen::Map<const Column>(a);
            for (int c = 0; c < width; ++c) columns_[c] += b[c * b_across] * left;
        }
    }

    // tile ← (X's tile − tile)·D⁻ᵀ, where D is L's diagonal block at j.
    EIGEN_ALWAYS_INLINE void substitute(const Matrix& X, const Matrix& L, const double* inverse) {
        for (int c = 0; c < width; ++c) {
            for (int k = 0; k < c; ++k) columns_[c] += L(j_ + c, j_ + k) * columns_[k];
            columns_[c] = (X.col(j_ + c).segment<height>(i_).array() - columns_[c]) * inverse[c];
        }
    }

    EIGEN_ALWAYS_INLINE void store(Matrix& out) const {
        for (int c = 0; c < width; ++c) out.col(j_ + c).segment<height>(i_) = columns_[c];
    }

    double operator()(int r, int c) const { return columns_[c][r]; }

   private:
    using Column = Eigen::Array<double, height, 1>;
    Column columns_[width];
    Index i_, j_;
};

// One tile of X ← X·L⁻ᵀ, whose rows are zero before column `first` and done before column j.
template <int height, int width>
void solve_tile(Matrix& X, const Matrix& L, const double* inverse, Index i, Index j, Index first) {
    Tile<height, width> tile(i, j);
    tile.add_product(X, L.transpose(), first, j);
    tile.substitute(X, L, inverse);
    tile.store(X);
}

// Factorises the diagonal block at j, and keeps the reciprocals of its pivots.
template <int width>
bool factorise_block(Matrix& H, Index j, double* inverse) {
    Tile<width, width> known(j, j);
    known.add_product(H, H.transpose(), 0, j);
    for (int c = 0; c < width; ++c)
        for (int r = c; r < width; ++r) {
            double value = H(j + r, j + c) - known(r, c);
            for (int k = 0; k < c; ++k) value -= H(j + r, j + k) * H(j + c, j + k);
            if (r > c) {
                H(j + r, j + c) = value * inverse[c];
            } else {
                if (!(value > 0)) return false;
                H(j + c, j + c) = std::sqrt(value);
                inverse[c] = 1 / H(j + c, j + c);
            }
        }
    return true;
}

}  // namespace

bool factorise_lower(Matrix& H) {
    const Index n = H.cols();
    bool is_definite = true;
    cover_columns(n, [&](Index j, auto width) {
        constexpr int w = decltype(width)::value;
        double inverse[w];
        is_definite = is_definite && factorise_block<w>(H, j, inverse);
        if (!is_definite) return;
        cover_rows(j + w, n, [&](Index i, auto height) {
            solve_tile<decltype(height)::value, w>(H, H, inverse, i, j, 0);
        });
    });
    return is_definite;
}

void invert(const Matrix& L, Matrix& work, Matrix& out) {
    // work = L⁻ᵀ is upper triangular, and out = work·workᵀ.
    const Index n = L.cols();
    const Vector inverse = L.diagonal().cwiseInverse();
    work.setIdentity();
    cover_columns(n, [&](Index j, auto width) {
        constexpr int w = decltype(width)::value;
        cover_rows(0, j + w, [&](Index i, auto height) {
            solve_tile<decltype(height)::value, w>(work, L, &inverse[j], i, j, i);
        });
    });
    cover_columns(n, [&](Index j, auto width) {
        constexpr int w = decltype(width)::value;
        cover_rows(0, j + w, [&](Index i, auto height) {
            Tile<decltype(height)::value, w> tile(i, j);
            tile.add_product(work, work.transpose(), j, n);
            tile.store(out);
        });
    });
}

void multiply(const Matrix& A, const Matrix& B, Matrix& out) {
    const Index n = A.cols();
    cover_rows(0, n, [&](Index i, auto height) {
        cover_columns(n, [&](Index j, auto width) {
            Tile<decltype(height)::value, decltype(width)::value> tile(i, j);
            tile.add_product(A, B, 0, n);
            tile.store(out);
        });
    });
}

}  // namespace mcps2::relaxation::tiles
