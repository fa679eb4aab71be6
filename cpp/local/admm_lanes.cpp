#include "local/admm_lanes.hpp"

namespace mcps2 {
namespace {

using Lane = Eigen::Array<float, AdmmLanes::width, 1>;
using LaneArray = Eigen::Array<float, AdmmLanes::width, Eigen::Dynamic>;

// This many sums in flight hide the latency of a multiply-add.
constexpr Index sums_at_once = 8;

Index padded(Index count) { return (count + sums_at_once - 1) / sums_at_once * sums_at_once; }

// out = in·M. Eigen's product would spend longer on packing M than on so few rows.
void multiply_lanes(const LaneArray& in, const Eigen::MatrixXf& M, LaneArray& out) {
    const Index rows = M.rows();
    for (Index first = 0; first < M.cols(); first += sums_at_once) {
        Lane sums[sums_at_once];
        for (Lane& sum : sums) sum.setZero();
        const float* entries = &M(0, first);
        for (Index i = 0; i < rows; ++i) {
            const Lane lane = in.col(i);
            for (Index j = 0; j < sums_at_once; ++j) sums[j] += entries[j * rows + i] * lane;
        }
        for (Index j = 0; j < sums_at_once; ++j) out.col(first + j) = sums[j];
    }
}

}  // namespace

AdmmLanes::AdmmLanes(ConstMatrixRef A, const Vector& curvature, double rho, Context& context)
    : rho_(static_cast<float>(rho)) {
    const Factor factor(A, rho - curvature.array(), Factor::smaller_form(A), context);
    const Factor::Inverse inverse = factor.inverse(context);
    const Index n = inverse.root.rows(), order = inverse.root.cols();
    diagonal_ = inverse.diagonal.cast<float>();
    forth_.setZero(n, padded(order));
    forth_.leftCols(order) = inverse.root.cast<float>();
    // Subnormal numbers would slow every product down.
    forth_ = (forth_.array().abs() < 1e-12F).select(0, forth_);
    back_.setZero(order, padded(n));
    back_.leftCols(n) = static_cast<float>(inverse.sign) * forth_.leftCols(order).transpose();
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
