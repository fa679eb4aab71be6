#include "recover/pool.hpp"

#include <utility>

#include "core/limits.hpp"
#include "core/linalg.hpp"
#include "core/random.hpp"

namespace mcps2::recovery {
namespace {

// Marks up to `count` more columns: those with the highest scores above `least`.
void want_best(const Vector& score, double least, Index count, std::vector<char>& is_wanted) {
    Indices rivals;
    for (Index j = 0; j < score.size(); ++j)
        if (!is_wanted[j] && score[j] > least) rivals.push_back(j);
    const auto end = rivals.begin() + std::min(length(rivals), count);
    std::nth_element(rivals.begin(), end, rivals.end(), [&](Index a, Index b) {
        return score[a] != score[b] ? score[a] > score[b] : a < b;
    });
    std::for_each(rivals.begin(), end, [&](Index j) { is_wanted[j] = true; });
}

}  // namespace

// The rivals of a support are the columns that would explain its residual, and those that could
// stand in for a member. The latter are nearly orthogonal to the residual.
void Pool::surround(const Members& support, Context& context) {
    Indices columns = columns_of(support);
    std::sort(columns.begin(), columns.end());
    if (holds_everything() || surrounded_ == columns) return;
    surrounded_ = columns;

    std::vector<char> is_wanted(task_.design.cols(), false);
    Members members = unpinned(task_.forced), optional;
    for (const Index j : task_.forced) is_wanted[j] = true;
    for (const Member& member : support)
        if (!std::exchange(is_wanted[member.column], true)) optional.push_back(member);
    members.insert(members.end(), optional.begin(), optional.end());
    gather(is_wanted, false, context);  // what is here stays: an operator pays for each column

    residual_ = least_squares_residual(locate(members), context);
    correlations_ = correlate_all(residual_, context);
    const Index count = length(members), missing = task_.known.k.value_or(0) - count;
    const Vector& g = correlations_;
    want_best((task_.question.positive.array() > 0).select(g, g.cwiseAbs()), -infinity,
              task_.plan.rivals(std::max(count, 2 * missing)), is_wanted);
    // Squared correlations of 1/m are chance, and one of 0.3 beyond that is a resemblance.
    const double resembles = 0.3 + 3.0 * count / task_.question.observations(task_.design);
    want_best(coherence(locate(optional), context), resembles, task_.plan.lookalikes(count),
              is_wanted);
    gather(is_wanted, true, context);
    finish(context);
}

void Pool::hold_everything(Context& context) {
    if (holds_everything()) return;
    gather(std::vector<char>(task_.design.cols(), true), true, context);
    finish(context);
}

Members Pool::locate(Members members) const {
    for (Member& member : members) member.column = position_of_[member.column];
    return members;
}

Members Pool::columns_at(Members positions) const {
    for (Member& member : positions) member.column = indices()[member.column];
    std::sort(positions.begin(), positions.end());
    return positions;
}

// Makes the pool hold the wanted columns, and no others if `exclusively`.
void Pool::gather(std::vector<char> is_missing, bool exclusively, Context& context) {
    Indices kept, added;
    for (Index i = 0; i < size(); ++i) {
        if (is_missing[indices()[i]] || !exclusively) kept.push_back(i);
        is_missing[indices()[i]] = false;
    }
    for (Index j = 0; j < length(is_missing); ++j)
        if (is_missing[j]) added.push_back(j);
    gram_.resize(0, 0);
    columns_->update(kept, added, context);

    position_of_.resize(task_.design.cols());
    scale.resize(size());
    bound = take(task_.question.d, indices()) / task_.y_norm;
    positive = take(task_.question.positive, indices());
    weights = take(task_.question.weights, indices());
    for (Index j = 0; j < size(); ++j) {
        position_of_[indices()[j]] = j;
        const double norm = columns_->norm(j);
        scale[j] = norm > 0 ? 1 / norm : 0;
        if (norm > 0) bound[j] *= norm;
    }
    has_box = (bound.array() < infinity).any();
}

void Pool::finish(Context& context) {
    Aty.resize(size());
    correlate(task_.y, Aty);
    if (!task_.plan.keeps_gram(size())) return;
    require_memory(static_cast<double>(size()) * size(), "the Gram matrix of recover's candidates");
    gram_.resize(size(), size());
    columns_->whole_gram(gram_, context);
    for (Index k = 0; k < size(); ++k)
        for (Index j = 0; j <= k; ++j) gram_(k, j) = gram_(j, k) *= scale[j] * scale[k];
}

void Pool::gram_column(Index j, VectorRef out, Vector& scratch) const {
    if (gram_.size() > 0) {
        out = gram_.col(j);
        return;
    }
    scratch.setZero(columns_->rows());
    add(j, 1, scratch);
    Vector products(size());
    correlate(scratch, products);
    out = products;
}

void Pool::correlate(const Vector& r, Vector& out) const {
    columns_->correlate(r, out);
    out.array() *= scale.array();
}

Vector Pool::least_squares_residual(const Members& positions, Context& context) const {
    Vector r = task_.y;
    Indices fitted;
    for (const auto& [j, side] : positions) {
        if (side == 0)
            fitted.push_back(j);
        else
            add(j, -side * bound[j], r);
    }
    Matrix R(length(fitted), length(fitted));
    columns_->gram(fitted, R, context);
    R.diagonal() *= 1 + 1e-10;  // a slight ridge, in case the columns are dependent
    const Index usable = cholesky(R, Vector::Zero(R.cols()), context);

    Vector x(usable);
    for (int refinement = 0; refinement < 2; ++refinement) {
        for (Index i = 0; i < usable; ++i) x[i] = columns_->dot(fitted[i], r);
        cholesky_solve(R.topLeftCorner(usable, usable), x);
        for (Index i = 0; i < usable; ++i) columns_->add(fitted[i], -x[i], r);
    }
    return r;
}

Vector Pool::correlate_all(const Vector& r, Context& context) const {
    Vector g(task_.design.cols());
    task_.design.correlate(r, g, context);
    const auto squared_norms = task_.design.squared_norms().array();
    return (squared_norms > 0).select(g.array() / squared_norms.sqrt(), 0);
}

// About each column's squared correlations with the members, summed, from products with a few sums
// of them under random signs.
Vector Pool::coherence(const Members& positions, Context& context) const {
    constexpr int probes = 3;
    Randomness random(task_.question.seed, -1);
    Vector sum = Vector::Zero(task_.design.cols()), r;
    for (int probe = 0; probe < probes && !positions.empty(); ++probe) {
        const Vector signs = random.signs(length(positions));
        r.setZero(task_.design.rows());
        for (Index i = 0; i < signs.size(); ++i) add(positions[i].column, signs[i], r);
        sum += correlate_all(r, context).cwiseAbs2();
    }
    return sum / probes;
}

}  // namespace mcps2::recovery
