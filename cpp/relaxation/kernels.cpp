#include "relaxation/kernels.hpp"

#include "core/linalg.hpp"
#include "relaxation/tiles.hpp"

namespace mcps2::relaxation {
namespace {

constexpr Index inverse_panel_width = 64;

// Beyond this order the blocked and threaded kernels of linalg.hpp are faster.
bool fits_in_cache(const Matrix& H) { return H.cols() <= 420; }

void mirror_lower(Matrix& H) {
    for (Index j = 1; j < H.cols(); ++j) H.col(j).head(j) = H.row(j).head(j).transpose();
}

// With T = R⁻ᵀ, which is lower triangular, the inverse is TᵀT. Both steps skip T's zeros.
void invert_by_panels(const Matrix& R, Matrix& T, Matrix& out, Context& context) {
    const Index n = R.cols(), panels = (n + inverse_panel_width - 1) / inverse_panel_width;
    const auto panel = [&](Index first) {
        return T.block(first, first, n - first, std::min(inverse_panel_width, n - first));
    };
    T.setIdentity();
    context.parallel_for(panels, [&](Index task, Context&) {
        const Index first = task * inverse_panel_width;
        solve_lower_many(R.bottomRightCorner(n - first, n - first), panel(first));
    });
    context.parallel_for(panels, [&](Index task, Context& worker) {
        const Index first = task * inverse_panel_width, width = panel(first).cols();
        cross_product(T.block(first, 0, n - first, first + width), panel(first),
                      out.block(0, first, first + width, width), worker);
    });
}

}  // namespace

void mirror_upper(Matrix& H) {
    const Index n = H.cols();
    for (Index j = 0; j < n; ++j) H.col(j).tail(n - j - 1) = H.row(j).tail(n - j - 1).transpose();
}

bool factorise(Matrix& H, Context& context) {
    if (!fits_in_cache(H)) return cholesky(H, Vector::Zero(H.cols()), context) == H.cols();
    mirror_upper(H);
    if (!tiles::factorise_lower(H)) return false;
    mirror_lower(H);
    return true;
}

void invert(const Matrix& R, Matrix& work, Matrix& out, Context& context) {
    if (fits_in_cache(R))
        tiles::invert(R, work, out);  // factorise left Rᵀ in the lower triangle
    else
        invert_by_panels(R, work, out, context);
    mirror_upper(out);
}

void symmetric_times(const Matrix& Z, const Matrix& K, Matrix& out, Context& context) {
    if (fits_in_cache(Z))
        tiles::multiply(Z, K, out);
    else
        cross_product(Z, K, out, context);
}

}  // namespace mcps2::relaxation
