#include "recover/exchange.hpp"

#include <algorithm>

namespace mcps2::recovery {

void Exchange::assign(const Indices& positions) {
    fit_.reset();
    for (const Index j : positions)
        if (fit_.can_add(j)) fit_.add(j);
    fit_.refresh();
}

void Exchange::grow(Index size, bool boxed) {
    while (fit_.size() < size && !is_exact() && !context_.expired()) {
        const Index column = fit_.best_addition(boxed).column;
        if (column < 0 || !fit_.can_add(column)) return;
        fit_.add(column);
    }
}

void Exchange::exchange_while_better(bool boxed) {
    for (Index left = 4 + 2 * fit_.size(); left > 0 && !is_exact() && !context_.expired(); --left) {
        const SubsetFit::Change change = fit_.best_exchange(boxed);
        // A large support stops at gains that noise alone would offer.
        const double least_gain = fit_.size() > 32 ? 4.0 / fit_.pool().task().design.rows() : 1e-9;
        if (!(change.rss < (1 - least_gain) * fit_.rss())) return;
        fit_.drop(change.member);
        fit_.add(change.column);
    }
}

// Backward elimination, to k or to the size of least cost.
void Exchange::shrink() {
    constexpr double hopeless = 25;
    const std::optional<Index> k = fit_.pool().task().k;
    Indices dropped;  // since the least cost
    double least = criterion_.cost(fit_);
    while (fit_.size() > k.value_or(0)) {
        const Index member = fit_.weakest_member();
        if (member < 0) break;
        dropped.push_back(fit_.members()[member]);
        fit_.drop(member);
        const double cost = k ? -infinity : criterion_.cost(fit_);
        if (cost <= least) {
            least = cost;
            dropped.clear();
        }
        if (cost > least + hopeless || (!k && context_.expired())) break;
    }
    for (; !dropped.empty(); dropped.pop_back())
        if (fit_.can_add(dropped.back())) fit_.add(dropped.back());
}

// Drops a member, adds a column, or both (−1 for neither), and keeps that if it lowers the cost.
bool Exchange::try_change(Index member, Index column, double& cost) {
    const Index leaving = member >= 0 ? fit_.members()[member] : -1;
    if (member >= 0) fit_.drop(member);
    const bool adds = column >= 0 && fit_.can_add(column);
    if (adds) fit_.add(column);
    if (const double changed = criterion_.cost(fit_);
        adds == (column >= 0) && changed < cost - 1e-6) {
        cost = changed;
        return true;
    }
    if (adds) fit_.drop(fit_.size() - 1);
    if (member >= 0) fit_.add(leaving);
    return false;
}

void Exchange::polish() {
    const std::optional<Index> k = fit_.pool().task().k;
    double cost = criterion_.cost(fit_);
    const auto try_exchange = [&](bool boxed) {
        const SubsetFit::Change change = fit_.best_exchange(boxed);
        return change.column >= 0 && try_change(change.member, change.column, cost);
    };
    const auto try_drop = [&] {
        const Index member = fit_.weakest_member();
        return !k && member >= 0 && try_change(member, -1, cost);
    };
    const auto try_addition = [&] {
        if (is_exact() || (k && fit_.size() >= *k)) return false;
        const Index column = fit_.best_addition(false).column;
        return column >= 0 && try_change(-1, column, cost);
    };
    const bool has_box = fit_.pool().bound.minCoeff() < infinity;
    for (Index left = 20 + 2 * fit_.pool().size(); left > 0 && !context_.expired(); --left)
        if (!(try_drop() || try_addition() || try_exchange(false) ||
              (has_box && try_exchange(true))))
            return;
}

Candidate Exchange::improve(const Indices& ranked, Index size, bool boxed, double worth_polishing) {
    fit_.reset();
    for (const Index j : ranked) {
        if (fit_.size() >= size || is_exact() || context_.expired()) break;
        if (fit_.can_add(j)) fit_.add(j);
    }
    grow(size, boxed);
    exchange_while_better(boxed);
    shrink();
    if (criterion_.cost(fit_) <= worth_polishing) {
        polish();
        // Updates drift, so a cost that may decide is computed afresh, in a fixed order.
        Indices positions = fit_.members();
        std::sort(positions.begin(), positions.end());
        assign(positions);
    }
    Candidate candidate{fit_.members(), criterion_.cost(fit_)};
    for (Index& j : candidate.support) j = fit_.pool().indices()[j];
    std::sort(candidate.support.begin(), candidate.support.end());
    return candidate;
}

}  // namespace mcps2::recovery
