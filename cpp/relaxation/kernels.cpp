#include "relaxation/kernels.hpp"

#include "core/linalg.hpp"

namespace mcps2::relaxation {

bool factorise(Matrix& H, Context& context) {
    return cholesky(H, Vector::Zero(H.cols()), context) == H.cols();
}

void invert(const Matrix& R, Matrix& work, Matrix& out, Context& context) {
    const Index n = R.cols(), step = 32, panels = (n + step - 1) / step;
    work.setIdentity();
    context.parallel_for(panels, 0.05 * n * n * n, [&](Index task, Context&) {
        const Index first = task * step, width = std::min(step, n - first), rest = n - first;
        solve_lower_many(R.bottomRightCorner(rest, rest), work.block(first, first, rest, width));
    });
    context.parallel_for(panels, 0.05 * n * n * n, [&](Index task, Context& worker) {
        const Index first = task * step, width = std::min(step, n - first), rest = n - first;
        cross_product(work.block(first, 0, rest, first + width), work.block(first, first, rest, width),
                      out.block(0, first, first + width, width), worker);
    });
    for (Index j = 0; j < n; ++j) out.row(j).head(j) = out.col(j).head(j).transpose();
}

void symmetric_times(const Matrix& Z, const Matrix& K, Matrix& out, Context& context) {
    cross_product(Z, K, out, context);
}

}  // namespace mcps2::relaxation
