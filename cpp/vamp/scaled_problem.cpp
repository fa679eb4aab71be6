#include "vamp/scaled_problem.hpp"

#include <cmath>

namespace mcps2::vamp {

bool exceeds_noise(double rss, double spare_rows, double variance) {
    return rss > noise_contradiction * (spare_rows + 1) * variance + epsilon;
}

ScaledProblem::ScaledProblem(Lmmse& scaled, ConstVectorRef measured, Penalty bounds,
                             std::optional<double> noise_std)
    : lmmse(scaled), y_norm(measured.norm()), y(measured / y_norm) {
    if (noise_std) noise_variance = std::pow(*noise_std / y_norm, 2);
    has_too_little_noise = noise_variance.value_or(0) * y.size() > noise_contradiction;
    if (has_too_little_noise) noise_variance.reset();
    if (bounds.lo.maxCoeff() == -infinity) return;
    box = std::move(bounds);
    for (Index i = 0; i < lmmse.cols() && lmmse.blocks().are_entries(); ++i) {
        const Index j = lmmse.columns()[i];
        const double unit = y_norm * lmmse.factors()[i];
        boxes.push_back({box->lo[j] / unit, box->hi[j] / unit});
    }
}

Vector ScaledProblem::restore(const Vector& x) const {
    Vector all = Vector::Zero(lmmse.all_cols());
    put(y_norm * lmmse.factors().cwiseProduct(x), lmmse.columns(), all);
    return all;
}

void ScaledProblem::project(Vector& x) const {
    if (!box) return;
    Vector all = restore(x);
    box->project(all);
    x = take(all, lmmse.columns()).cwiseQuotient(y_norm * lmmse.factors());
}

model::Marginals ScaledProblem::restore(const model::Marginals& marginals) const {
    model::Marginals all = model::Marginals::zero(lmmse.all_cols());
    for (Index i = 0; i < lmmse.cols(); ++i) {
        const Index j = lmmse.columns()[i];
        const double unit = y_norm * lmmse.factors()[i];
        all.mean[j] = unit * marginals.mean[i];
        all.variance[j] = unit * unit * marginals.variance[i];
        all.inclusion[j] = marginals.inclusion[i];
    }
    return all;
}

}  // namespace mcps2::vamp
