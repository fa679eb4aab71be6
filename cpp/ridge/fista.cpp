#include "ridge/fista.hpp"

#include <algorithm>

namespace mcps2::ridge {
namespace {

// A stage ends when the objective's gradient is this share of the misfit's. A step that meets more
// curvature than expected is taken again, with this share more than it met.
constexpr double tolerance = 0.1;

}  // namespace

Fista::Fista(vamp::Lmmse& lmmse, const Vector& y, Vector mask, const vamp::ScaledProblem* bounds)
    : lmmse_(lmmse),
      y_(y),
      bounds_(bounds),
      mask_(std::move(mask)),
      curvature_(lmmse.mean_eigenvalue()) {
    x_ = last_x_ = Vector::Zero(lmmse.cols());
    image_ = last_image_ = Vector::Zero(lmmse.rows());
}

// The new λ are near the old, so the momentum of half a stage carries over.
bool Fista::descend(const std::function<Vector()>& lambdas) {
    inertia_ = std::min(inertia_, most_steps / 2);
    for (Index count = 0; count < most_steps && !lmmse_.context().expired(); ++count)
        if (step(lambdas())) return true;
    return false;
}

bool Fista::step(const Vector& lambdas) {
    const double momentum = inertia_ / (inertia_ + 3.0);
    const Vector point = x_ + momentum * (x_ - last_x_);
    const Vector point_image = image_ + momentum * (image_ - last_image_);
    Vector correlation;
    lmmse_.correlate(mask_.cwiseProduct(y_ - point_image), correlation);
    last_x_.swap(x_), last_image_.swap(image_);
    for (;;) {
        x_ = (curvature_ * point + correlation).array() / (curvature_ + lambdas.array());
        if (bounds_) bounds_->project(x_);
        lmmse_.apply(x_, image_);
        // A step within the rounding of an operator in single precision shows no curvature.
        const double met = mask_.cwiseProduct(image_ - point_image).squaredNorm() /
                           ((x_ - point).squaredNorm() + std::sqrt(epsilon) * x_.squaredNorm());
        if (!(met > curvature_)) break;
        curvature_ = (1 + tolerance) * met;
    }
    ++inertia_, ++n_iter_;
    const Vector gradient = (curvature_ + lambdas.array()) * (x_ - point).array();
    return gradient.norm() <= tolerance * correlation.norm();
}

}  // namespace mcps2::ridge
