#include "search/posterior/similarity.hpp"

namespace mcps2::recovery {
namespace {

// Copies agree to this in the share of y that they explain, in their bounds and in their spans.
constexpr double copy_tolerance = 1e-10;

}  // namespace

Similarity::Similarity(const Pool& pool, Context& context)
    : pool_(pool), fit_(SubsetFit::of(pool, context)) {
    fit_->assign({}, 0);
    alone_ = fit_->swap_scores(SubsetFit::none);
}

Vector Similarity::to(Index block) {
    Vector similarity = Vector::Zero(pool_.problem().n_blocks());
    const Atom atom = pool_.locate({{block}}).front();
    if (!fit_->can_add(atom.block)) return similarity;
    fit_->add(atom);
    const SubsetFit::SwapScores& beside = fit_->swap_scores(SubsetFit::none);
    for (Index j = 0; j < pool_.size(); ++j) {
        const double whole = alone_.distance[j] * alone_.sizes[j];
        if (fit_->outside()[j] > 0 && whole > updated_pivot_floor && !fit_->lacks_room(j))
            similarity[pool_.indices()[j]] = 1 - beside.distance[j] * beside.sizes[j] / whole;
    }
    fit_->drop(fit_->size() - 1);
    return similarity;
}

bool Similarity::have_one_prior(Index a, Index b) const {
    const auto agree = [](double u, double v) {
        return u == v || std::abs(u - v) <= copy_tolerance * std::min(u, v);
    };
    const bool have_one_sign = alone_.correlation[a] * alone_.correlation[b] > 0;
    // Groups of one span share a slab only if their columns are equally far from orthogonal, and
    // share a cone of positive entries only by luck.
    const bool may_be_positive = have_one_sign && pool_.blocks().is_orthogonal(a);
    return pool_.weights[a] == pool_.weights[b] && agree(pool_.bound[a], pool_.bound[b]) &&
           agree(alone_.distance[a], alone_.distance[b]) && alone_.sizes[a] == alone_.sizes[b] &&
           pool_.positive[a] == pool_.positive[b] && (pool_.positive[a] == 0 || may_be_positive);
}

// Copies explain equal shares of y, so a sort by that share brings them together.
std::vector<Indices> Similarity::copies() {
    std::vector<std::pair<double, Index>> shares;
    for (Index j = 0; j < pool_.size(); ++j)
        if (fit_->can_add(j))
            shares.emplace_back(std::abs(alone_.correlation[j]) / std::sqrt(alone_.distance[j]), j);
    std::sort(shares.begin(), shares.end());

    std::vector<Indices> classes;
    std::vector<char> is_taken(shares.size(), false);
    for (Index i = 0, end = 0; i < length(shares); ++i) {
        const auto [share, first] = shares[i];
        while (end < length(shares) && shares[end].first <= share + copy_tolerance) ++end;
        if (is_taken[i] || end == i + 1 || share <= copy_tolerance) continue;
        Indices members{pool_.indices()[first]};
        const Vector similarity = to(members.front());
        for (Index other = i + 1; other < end; ++other) {
            const Index position = shares[other].second, block = pool_.indices()[position];
            if (is_taken[other] || similarity[block] < 1 - copy_tolerance ||
                !have_one_prior(first, position))
                continue;
            is_taken[other] = true;
            members.push_back(block);
        }
        std::sort(members.begin(), members.end());
        if (length(members) > 1) classes.push_back(std::move(members));
    }
    return classes;
}

}  // namespace mcps2::recovery
