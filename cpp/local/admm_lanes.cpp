#include "local/admm_lanes.hpp"

#include "core/tiles.hpp"

namespace mcps2 {
namespace {

using Lane = Eigen::Array<float, AdmmLanes::width, 1>;
using LaneArray = Eigen::Array<float, AdmmLanes::width, Eigen::Dynamic>;

// out = in·M. The lanes are laid out as a Tile wants them.
void multiply_lanes(const LaneArray& in, const Eigen::MatrixXf& M, LaneArray& out) {
    // This many sums in flight hide the latency of a multiply-add.
    constexpr int sums_at_once = 8;
    for (Index first = 0; first < M.cols(); first += sums_at_once) {
        const Index count = std::min<Index>(sums_at_once, M.cols() - first);
        const tiles::Tile<float, AdmmLanes::width, sums_at_once> tile(
            in.data(), Strided<const float>{&M(0, first), M.rows(), count, 1, M.rows()});
        for (int j = 0; j < sums_at_once; ++j)
            if (j < count) out.col(first + j) = tile.columns[j];
    }
}

}  // namespace

AdmmLanes::AdmmLanes(ConstMatrixRef A, const Vector& curvature, double rho, Context& context)
    : rho_(static_cast<float>(rho)) {
    const Factor factor(A, rho - curvature.array(), Factor::smaller_form(A), context);
    const Factor::Inverse inverse = factor.inverse(context);
    diagonal_ = inverse.diagonal.cast<float>();
    // Subnormal numbers would slow every product down.
    forth_ = (inverse.root.array().abs() < 1e-12).select(0, inverse.root).cast<float>();
    back_ = static_cast<float>(inverse.sign) * forth_.transpose();
}

Matrix AdmmLanes::run(const std::vector<Penalty>& penalties, const Vector& Aty, Index n_steps,
                      double relaxation, Context& context) const {
    const Index n = Aty.size();
    LaneArray threshold(width, n), lo(width, n), hi(width, n);
    for (Index lane = 0; lane < width; ++lane) {
        constexpr double largest = std::numeric_limits<float>::max();
        threshold.row(lane) = (penalties[lane].slope.array() / rho_).min(largest).cast<float>();
        lo.row(lane) = penalties[lane].lo.array().max(-largest).cast<float>();
        hi.row(lane) = penalties[lane].hi.array().min(largest).cast<float>();
    }
    const Eigen::ArrayXf pull = Aty.cast<float>();
    const float step_size = static_cast<float>(relaxation);

    // u is the paper's, divided by ρ.
    LaneArray z = LaneArray::Zero(width, n), u = z,
              right_side = pull.transpose().replicate<width, 1>();
    LaneArray inner(width, forth_.cols()), product(width, back_.cols());
    for (Index step = 0; step < n_steps && !context.expired(); ++step) {
        multiply_lanes(right_side, forth_, inner);
        multiply_lanes(inner, back_, product);
        for (Index j = 0; j < n; ++j) {
            const Lane x = diagonal_[j] * right_side.col(j) + product.col(j);
            const Lane v = z.col(j) + step_size * (x - z.col(j)) + u.col(j);
            const Lane shrunk = v - v.min(threshold.col(j)).max(-threshold.col(j));
            z.col(j) = shrunk.max(lo.col(j)).min(hi.col(j));
            u.col(j) = v - z.col(j);
            right_side.col(j) = pull[j] + rho_ * (z.col(j) - u.col(j));
        }
    }
    return z.isFinite().select(z, 0).cast<double>().matrix().transpose();
}

}  // namespace mcps2
