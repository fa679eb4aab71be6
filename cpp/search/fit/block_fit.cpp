// The SubsetFit of blocks. An atom has all its columns in the tableau, except those that depend on
// others there, which are skipped. No block is ever pinned.
#include "search/fit/block_elimination.hpp"

namespace mcps2::recovery {
namespace {

class BlockFit final : public SubsetFit {
   public:
    BlockFit(const Pool& pool, Context& context)
        : SubsetFit(pool, context), blocks_(pool.blocks()) {}

    bool can_add(Index position) const override {
        const auto distances =
            tableau_.e().segment(blocks_.first(position), blocks_.width(position));
        return outside_[position] > 0 && has_room(position, rank_without(none)) &&
               distances.maxCoeff() > negligible_distance() &&
               n_fitted() < pool_.problem().most_fitted;
    }

    void add(const Atom& atom) override {
        fitted_.push_back(atom.block);
        outside_[atom.block] = 0;
        fit_columns(atom.block);
        tableau_.refresh_if_needed();
    }

    // Skipped columns of the other atoms may be independent after the drop.
    void drop(Index slot) override {
        const bool had_skipped = has_skipped();
        const Indices rows = rows_of(fitted_[slot]);
        for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
            context_.poll();
            tableau_.unfit(*row);
        }
        outside_[fitted_[slot]] = 1;
        fitted_[slot] = fitted_.back();
        fitted_.pop_back();
        for (Index i = n_forced_; i < n_fitted() && had_skipped; ++i) fit_columns(fitted_[i]);
        tableau_.refresh_if_needed();
    }

    bool may_reach(Index, double) const override { return true; }

    const SwapScores& swap_scores(Index slot) override {
        context_.poll();
        without_.reset();
        if (slot != none && has_skipped()) {
            // The tableau cannot tell which skipped columns would come in, so a copy makes the
            // drop.
            without_ = std::make_shared<BlockFit>(*this);
            without_->drop(slot);
            scores_ = without_->swap_scores(none);
            scores_.slot = slot;
            return resolved_scores();
        }
        scores_.slot = slot;
        scores_.rss = tableau_.rss();
        c_ = tableau_.c();
        e_ = tableau_.e();
        cross_ = tableau_.cross();
        if (slot != none) score_without(fitted_[slot]);
        score_entering(slot == none ? none : fitted_[slot]);
        return resolved_scores();
    }

    const model::Fit& preview(const Atom& entering) override {
        if (without_) return without_->preview(entering);
        const Index b = entering.block, width = b == none ? 0 : blocks_.width(b);
        BlockElimination rest(pool_, tableau_, fitted_, n_forced_, width);
        if (b != none)
            rest.x.rightCols(width) = tableau_.W().middleRows(blocks_.first(b), width).transpose();
        if (scores_.slot != none) rest.drop(scores_.slot);
        if (b == none) {
            rest.summarise();
            summary_ = rest.fit();
            summary_.rss = scores_.after(0);
        } else {
            preview_entry(b, rest);
        }
        return summary_;
    }

    const model::Fit& summary() override {
        const Vector variance_factors = tableau_.H().diagonal();
        summary_.entries.clear();
        for (const Index b : fitted_)
            summary_.entries.push_back(
                block_entry(pool_, b, tableau_.fitted(), tableau_.x(), variance_factors));
        summary_.ridge = ridge();
        summary_.rss = tableau_.rss();
        summary_.log_determinant = blocks_.signals() * tableau_.log_determinant();
        return summary_;
    }

    std::unique_ptr<Elimination> elimination() override {
        auto result = std::make_unique<BlockElimination>(pool_, tableau_, fitted_, n_forced_);
        result->summarise();
        return result;
    }

    std::vector<Coefficient> coefficients(Index slot) const override {
        std::vector<Coefficient> all;
        for (const Index row : rows_of(fitted_[slot])) {
            const Index j = tableau_.fitted()[row];
            for (Index t = 0; t < blocks_.signals(); ++t)
                all.push_back({pool_.columns()[j] * blocks_.signals() + t, pool_.scale[j],
                               tableau_.x()(row, t), tableau_.H()(row, row)});
        }
        return all;
    }

    bool lacks_room(Index position) const override {
        return outside_[position] > 0 && !has_room(position, rank_without(none));
    }

    double largest_variance_factor() const override {
        return has_skipped() ? infinity : SubsetFit::largest_variance_factor();
    }

   private:
    // The sum of the atoms' ranks, without that of one position.
    double rank_without(Index position) const {
        double sum = 0;
        for (const Index b : fitted_) sum += b != position ? pool_.ranks[b] : 0;
        return sum;
    }

    // Given k, a fit may use up the rows.
    bool has_room(Index b, double rank) const {
        return rank + (pool_.problem().known.k ? 1 : pool_.ranks[b]) <=
               pool_.problem().most_columns;
    }

    bool take(Index b) override {
        if (pool_.weights[b] > 0 && !has_room(b, rank_without(none))) return false;
        bool has_taken = false;
        for (Index j = 0; j < blocks_.width(b); ++j)
            has_taken |= tableau_.take(blocks_.first(b) + j);
        return has_taken;
    }

    // Sweeps in the columns of a block that are independent and not fitted yet.
    void fit_columns(Index b) {
        const Indices& fitted = tableau_.fitted();
        for (Index j = blocks_.first(b); j < blocks_.first(b) + blocks_.width(b); ++j) {
            context_.poll();
            if (tableau_.e()[j] > negligible_distance() &&
                std::find(fitted.begin(), fitted.end(), j) == fitted.end())
                tableau_.fit(j);
        }
    }

    bool has_skipped() const {
        double missing = 0;
        for (Index slot = n_forced_; slot < n_fitted(); ++slot)
            missing += pool_.used_widths[fitted_[slot]];
        for (const Index j : tableau_.fitted()) missing -= pool_.is_optional[j];
        return missing > 0;
    }

    // The tableau's slots of a block, ascending.
    Indices rows_of(Index b) const {
        Indices rows;
        for (Index i = 0; i < tableau_.size(); ++i)
            if (pool_.owners()[tableau_.fitted()[i]] == b) rows.push_back(i);
        return rows;
    }

    // Applies the reverse sweep of a block's slots B to the RSS, c and e alone. With H_BB = RᵀR, it
    // adds the outer products of the columns of W_B·R⁻¹.
    void score_without(Index b) {
        const Indices rows = rows_of(b);
        const Index count = length(rows);
        factor_.factorise(count, 0,
                          [&](Index i, Index j) { return tableau_.H()(rows[i], rows[j]); });
        basis_.resize(pool_.n_columns(), count);
        Matrix parts(blocks_.signals(), count);
        for (Index i = 0; i < count; ++i) {
            basis_.col(i) = tableau_.W().col(rows[i]);
            parts.col(i) = tableau_.x().row(rows[i]);
        }
        factor_.divide(basis_);
        factor_.divide(parts);
        scores_.rss += parts.squaredNorm();
        for (Index i = 0; i < count; ++i) {
            for (Index t = 0; t < c_.cols(); ++t) c_.col(t) += parts(t, i) * basis_.col(i);
            e_ += basis_.col(i).cwiseAbs2();
            pool_.add_to_pairs(1, &basis_(0, i), cross_);
        }
    }

    // Factorises a block's Schur complement: the Gram matrix of what the other atoms leave of it.
    void factorise_entering(Index b) {
        const double *e = &e_[blocks_.first(b)], *cross = cross_.data() + pool_.first_pair(b);
        const bool is_orthogonal = blocks_.is_orthogonal(b);
        factor_.factorise(blocks_.width(b), negligible_distance(), [&](Index i, Index j) {
            return i == j ? e[j] : is_orthogonal ? 0 : cross[j * (j - 1) / 2 + i];
        });
    }

    void score_entering(Index leaving) {
        const double rank = rank_without(leaving);
        scores_.correlation.setZero(pool_.size());
        scores_.distance.setZero(pool_.size());
        scores_.sizes.setOnes(pool_.size());
        squares_ = c_.col(0).cwiseAbs2();
        for (Index t = 1; t < c_.cols(); ++t) squares_ += c_.col(t).cwiseAbs2();
        for (Index b = 0; b < pool_.size(); ++b) {
            if (b != leaving && (outside_[b] == 0 || !has_room(b, rank))) continue;
            const Index first = blocks_.first(b), width = blocks_.width(b);
            if (blocks_.is_orthogonal(b)) {
                scores_.correlation[b] = squares_[first] + (width > 1 ? squares_[first + 1] : 0);
                scores_.distance[b] = e_[first];
                scores_.sizes[b] = blocks_.size(b);
                continue;
            }
            factorise_entering(b);
            if (factor_.rank() == 0) continue;
            double gain = 0;
            for (Index t = 0; t < c_.cols(); ++t) {
                std::copy_n(&c_(first, t), width, &squares_[first]);
                gain += factor_.forward(&squares_[first]);
            }
            scores_.distance[b] = std::exp(factor_.log_determinant() / factor_.rank());
            scores_.correlation[b] = gain * scores_.distance[b];
            scores_.sizes[b] = factor_.rank() * blocks_.signals();
        }
        scores_.correlation = scores_.correlation.cwiseSqrt();
    }

    // Beside x, `rest` holds the regressions of the entering block's columns on its own columns.
    void preview_entry(Index b, BlockElimination& rest) {
        const Index signals = blocks_.signals(), width = blocks_.width(b), k = length(rest.columns);
        factorise_entering(b);
        Matrix own = c_.middleRows(blocks_.first(b), width).transpose();
        Matrix root = Matrix::Identity(width, width);
        auto regressions = rest.x.block(0, signals, k, width);
        factor_.divide(own);
        factor_.divide(regressions);
        factor_.divide(root);
        const double gain = own.squaredNorm();
        for (Index j = 0; j < width; ++j) {
            for (Index t = 0; t < signals; ++t)
                rest.x.col(t).head(k) -= own(t, j) * regressions.col(j);
            rest.variance_factors.head(k) += regressions.col(j).cwiseAbs2();
        }
        rest.summarise();
        summary_ = rest.fit();

        factor_.divide_transposed(own);
        Indices columns;
        Matrix x(width, signals);
        Vector variance_factors(width);
        for (Index j = 0; j < width; ++j) {
            if (factor_.skips(j)) continue;
            x.row(length(columns)) = own.col(j);
            variance_factors[length(columns)] = root.row(j).squaredNorm();
            columns.push_back(blocks_.first(b) + j);
        }
        summary_.entries.push_back(block_entry(pool_, b, columns, x, variance_factors));
        summary_.log_determinant += signals * factor_.log_determinant();
        summary_.rss = scores_.after(gain);
    }

    const Blocks& blocks_;
    // The tableau's c, e and cross, as they would be without the slot of the last swap_scores.
    Matrix c_;
    Vector e_, cross_;
    std::shared_ptr<BlockFit> without_;  // or else the whole fit without it
    SkippingCholesky factor_;
    Matrix basis_;
    Vector squares_;
};

}  // namespace

std::unique_ptr<SubsetFit> block_fit(const Pool& pool, Context& context) {
    return std::make_unique<BlockFit>(pool, context);
}

}  // namespace mcps2::recovery
