#include "recover/moments.hpp"

namespace mcps2::recovery {

void Moments::add(SubsetFit& fit, double weight) {
    const Pool& pool = fit.pool();
    const model::Model& model = pool.task().model;
    const model::Fit& summary = fit.summary();
    const double noise_variance = model.price(summary).noise_variance;
    const std::vector<model::Belief> fitted = model.beliefs(summary, noise_variance);
    for (Index slot = 0; slot < fit.size(); ++slot) {
        const auto [j, side] = fit.member(slot);
        const model::Belief own = side == 0 ? fitted[slot] : model::Belief{side * pool.bound[j], 0};
        const double scale = pool.scale[j];
        entries_[pool.indices()[j]].add(weight, {scale * own.mean, scale * scale * own.variance});
    }
    noise_.add(weight, {noise_variance, 0});
}

void Moments::merge(const Moments& other) {
    for (const auto& [j, blend] : other.entries_) entries_[j].add(blend.weight(), blend.belief());
    noise_.add(other.noise_.weight(), other.noise_.belief());
}

model::Beliefs Moments::beliefs(const Task& task, const Vector& inclusion) const {
    // If a column that no support held belongs after all, its entry is about as large as noise can
    // make one seem.
    const double unseen = 2 * std::log(inclusion.size() + 1.0) * noise_variance();
    model::Beliefs result = model::Beliefs::zero(inclusion.size());
    result.inclusion = inclusion;
    for (const Index j : nonzero_indices(inclusion)) {
        const auto found = entries_.find(j);
        const model::Belief member =
            found != entries_.end() ? found->second.belief()
                                    : model::Belief{0, unseen / task.design.squared_norms()[j]};
        const double p = inclusion[j], unit = task.y_norm;
        result.mean[j] = unit * p * member.mean;
        result.variance[j] =
            unit * unit * p * (member.variance + (1 - p) * member.mean * member.mean);
    }
    return result;
}

}  // namespace mcps2::recovery
