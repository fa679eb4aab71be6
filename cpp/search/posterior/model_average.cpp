#include "search/posterior/model_average.hpp"

namespace mcps2::recovery {
namespace {

// The slab corrects each entry by itself. Beyond this variance inflation factor that would undo the
// cancellations between columns, so the entry keeps the moments of the ridge fit.
constexpr double most_variance_inflation = 100;

}  // namespace

model::Marginals EntryPosterior::marginals(const Blocks& blocks) const {
    model::Marginals result = model::Marginals::zero(mean.size());
    result.inclusion = blocks.per_entry(probability);
    for (Index j = 0; j < mean.size(); ++j) {
        const double p = result.inclusion[j];
        result.mean[j] = p * mean[j];
        result.variance[j] = p * (variance[j] + (1 - p) * mean[j] * mean[j]);
    }
    return result;
}

void share_among_copies(EntryPosterior& entries, const Indices& copies, const Pool& pool) {
    if (!pool.blocks().are_entries()) return;
    const Support positions = pool.locate(unpinned(copies));
    const double first = pool.Aty(positions[0].block, 0);
    Vector units(length(copies));  // of each entry, with the sign of its column
    model::MixtureMoments pooled;
    for (Index i = 0; i < units.size(); ++i) {
        const Index j = copies[i], position = positions[i].block;
        const double ratio = pool.Aty(position, 0) / first;
        if (!(std::abs(std::abs(ratio) - 1) < std::sqrt(epsilon))) return;
        units[i] = std::copysign(pool.scale[position], ratio);
        if (entries.probability[j] > 0)
            pooled.add(entries.probability[j],
                       {entries.mean[j] / units[i], entries.variance[j] / (units[i] * units[i])});
    }
    for (Index i = 0; i < units.size() && pooled.weight() > 0; ++i) {
        entries.probability[copies[i]] = pooled.weight() / units.size();
        entries.mean[copies[i]] = units[i] * pooled.moments().mean;
        entries.variance[copies[i]] = units[i] * units[i] * pooled.moments().variance;
    }
}

void widen_unseen_entries(EntryPosterior& entries, SubsetFit& fit, double ridge) {
    const Pool& pool = fit.pool();
    if (!(ridge > 0)) return;
    const Vector& distances = fit.swap_scores(SubsetFit::none).distance;
    for (Index position = 0; position < pool.size(); ++position) {
        const Index b = pool.indices()[position];
        const Blocks& blocks = pool.problem().blocks;
        if (fit.can_add(position) && blocks.of(entries.mean, b).norm() == 0)
            blocks.of(entries.variance, b) /= std::min(distances[position] + ridge, 1.0);
    }
}

ConditionalMoments::ConditionalMoments(SubsetFit& fit, double variance) : noise_variance(variance) {
    const Pool& pool = fit.pool();
    const model::SpikeAndSlab& model = pool.problem().model;
    const model::Fit& summary = fit.summary();
    const std::vector<model::Moments> fitted = model.marginals(summary, noise_variance);
    const Vector& contrast = pool.problem().options.intercept_contrast;
    const Index signals = pool.blocks().signals();
    if (contrast.size() > 0)
        intercepts.assign(signals, {0, noise_variance * fit.variance_factor_of(contrast)});
    for (Index slot = 0; slot < fit.size(); ++slot)
        for (const auto& [entry, scale, x, variance_factor] : fit.coefficients(slot)) {
            model::Moments own = slot < fit.n_fitted() ? fitted[slot] : model::Moments{x, 0};
            if (!pool.blocks().is_orthogonal(fit.atom(slot).block) ||
                (slot < fit.n_fitted() && variance_factor > most_variance_inflation)) {
                // One factor would not suit directions that are known unequally well.
                own = {x, noise_variance * variance_factor};
            } else if (!pool.blocks().are_entries()) {
                // The moments are those of the root mean square, and each entry takes its share.
                const model::Entry& block = summary.entries[slot];
                own.mean *= block.x > 0 ? x * std::sqrt(block.size) / block.x : 0;
                own.variance *= variance_factor / block.variance_factor;
            }
            entries.push_back({entry, {scale * own.mean, scale * scale * own.variance}, scale * x});
            if (!intercepts.empty())
                intercepts[entry % signals].mean += contrast[entry / signals] * scale * own.mean;
        }
}

void ModelAverage::add(const ConditionalMoments& given, double weight) {
    for (const auto& [index, moments, fitted] : given.entries) {
        EntrySums& sums = entries_[index];
        sums.included.add(weight, moments);
        sums.fitted += weight * fitted;
    }
    intercepts_.resize(given.intercepts.size());
    for (Index t = 0; t < length(intercepts_); ++t) intercepts_[t].add(weight, given.intercepts[t]);
    noise_.add(weight, {given.noise_variance, 0});
}

void ModelAverage::merge(const ModelAverage& other) {
    for (const auto& [j, sums] : other.entries_) {
        entries_[j].included.add(sums.included.weight(), sums.included.moments());
        entries_[j].fitted += sums.fitted;
    }
    intercepts_.resize(std::max(intercepts_.size(), other.intercepts_.size()));
    for (Index t = 0; t < length(other.intercepts_); ++t)
        intercepts_[t].add(other.intercepts_[t].weight(), other.intercepts_[t].moments());
    noise_.add(other.noise_.weight(), other.noise_.moments());
}

Vector ModelAverage::mean_fit(const NormalisedProblem& problem) const {
    Vector x = Vector::Zero(problem.design.cols() * problem.blocks.signals());
    for (const auto& [j, sums] : entries_) x[j] = sums.fitted / weight();
    return x;
}

EntryPosterior ModelAverage::posterior(const NormalisedProblem& problem,
                                       const Vector& inclusion) const {
    const Index signals = problem.blocks.signals();
    const double unit = problem.y_norm;
    // If a column that no support held belongs after all, its entry is about as large as noise can
    // make one seem.
    const double unseen_variance =
        2 * std::log(inclusion.size() + 1.0) * noise_variance() * unit * unit;
    EntryPosterior result{inclusion, {}, for_each_signal(problem.design.squared_norms(), signals)};
    for (double& value : result.variance) value = value > 0 ? unseen_variance / value : 0;
    result.mean.setZero(result.variance.size());
    for (const auto& [j, sums] : entries_) {
        result.mean[j] = unit * sums.included.moments().mean;
        result.variance[j] = unit * unit * sums.included.moments().variance;
    }
    for (Index t = 0; t < length(intercepts_); ++t)
        result.variance[problem.options.intercept_column * signals + t] =
            unit * unit * intercepts_[t].moments().variance;
    return result;
}

}  // namespace mcps2::recovery
