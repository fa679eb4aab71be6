// The SubsetFit of single entries. Its slots are the tableau's own, and a preview costs O(|S|).
#include <utility>

#include "linalg/inverse_gram.hpp"
#include "search/fit/subset_fit.hpp"

namespace mcps2::recovery {
namespace {

class EntryElimination final : public Elimination {
   public:
    EntryElimination(const model::Fit& start, Matrix H, Index n_forced)
        : H_(std::move(H)), n_forced_(n_forced) {
        fit_ = start;
    }

    Index drop_weakest() override {
        std::vector<model::Entry>& entries = fit_.entries;
        const auto loss = [](const model::Entry& entry) {
            return entry.magnitude() * std::abs(entry.x) / entry.variance_factor;
        };
        const auto weakest =
            std::min_element(entries.begin() + n_forced_, entries.end(),
                             [&](const auto& a, const auto& b) { return loss(a) < loss(b); });
        if (weakest == entries.end()) return SubsetFit::none;

        const Index slot = weakest - entries.begin(), last = length(entries) - 1;
        const model::Entry leaving = std::exchange(*weakest, entries.back());
        entries.pop_back();
        const double distance = drop_from_inverse(H_, last + 1, slot, 1);
        for (Index i = 0; i < last; ++i) {
            entries[i].x -= distance * H_(i, last) * leaving.x;
            entries[i].variance_factor = std::max(H_(i, i), 1.0);
        }
        fit_.rss += leaving.x * leaving.x * distance;
        fit_.log_determinant -= std::log(distance);
        return leaving.block;
    }

   private:
    Matrix H_;
    Index n_forced_;
};

class EntryFit final : public SubsetFit {
   public:
    EntryFit(const Pool& pool, Context& context) : SubsetFit(pool, context) {
        scores_.sizes.setOnes(pool.size());
    }

    bool can_add(Index column) const override {
        return outside_[column] > 0 && tableau_.e()[column] > negligible_distance() &&
               n_fitted() < pool_.problem().most_fitted;
    }

    void add(const Atom& atom) override {
        context_.poll();
        if (atom.side == 0) {
            tableau_.fit(atom.block);
            fitted_.push_back(atom.block);
        } else {
            tableau_.hold(atom.block, value_of(atom));
            count_pinned(pinned_sums_, atom.block, 1);
            pinned_.push_back(atom);
        }
        outside_[atom.block] = 0;
        tableau_.refresh_if_needed();
    }

    void drop(Index slot) override {
        context_.poll();
        const Atom leaving = atom(slot);
        if (leaving.side == 0) {
            tableau_.unfit(slot);
            fitted_ = tableau_.fitted();
        } else {
            tableau_.release(leaving.block);
            count_pinned(pinned_sums_, leaving.block, -1);
            pinned_.erase(pinned_.begin() + (slot - n_fitted()));
        }
        outside_[leaving.block] = 1;
        tableau_.refresh_if_needed();
    }

    // Tests cⱼ² > needed·eⱼ after the reverse sweep, which takes no division.
    bool may_reach(Index slot, double rss) const override {
        const double distance = 1 / tableau_.H()(slot, slot), t = x(slot);
        const double needed = tableau_.rss() + t * t * distance - rss;
        const auto w = tableau_.W().col(slot).array();
        const auto gain_times_distance = (c().array() + (t * distance) * w).square();
        return ((gain_times_distance - needed * (tableau_.e().array() + distance * w.square())) *
                outside_.array())
                   .maxCoeff() > 0;
    }

    // The reverse sweep of slot i would give c + W_i·xᵢ/Hᵢᵢ and e + W_i²/Hᵢᵢ.
    const SwapScores& swap_scores(Index slot) override {
        scores_.slot = slot;
        scores_.rss = tableau_.rss();
        if (slot == none) {
            scores_.correlation = c();
            scores_.distance = tableau_.e();
        } else if (const Atom leaving = atom(slot); leaving.side == 0) {
            const double distance = 1 / std::max(tableau_.H()(slot, slot), 1 / (1 + ridge()));
            const double t = x(slot);
            scores_.correlation = c() + (t * distance) * tableau_.W().col(slot);
            scores_.distance = tableau_.e() + distance * tableau_.W().col(slot).cwiseAbs2();
            scores_.rss += t * t * distance;
        } else {
            const double value = value_of(leaving);
            const Vector& v = tableau_.orthogonalise(leaving.block);
            scores_.correlation = c() + value * v;
            scores_.distance = tableau_.e();
            scores_.rss += value * (value * v[leaving.block] + 2 * c()[leaving.block]);
        }
        return resolved_scores();
    }

    const model::Fit& summary() override {
        summary_.entries.resize(n_fitted());
        for (Index i = 0; i < n_fitted(); ++i)
            summary_.entries[i] = entry(fitted_[i], x(i), tableau_.H()(i, i));
        summary_.pinned = pinned_sums_;
        summary_.ridge = ridge();
        summary_.rss = tableau_.rss();
        summary_.log_determinant = tableau_.log_determinant();
        return summary_;
    }

    // Applies both sweeps to x and the diagonal of H alone.
    const model::Fit& preview(const Atom& entering) override {
        summary();
        std::vector<model::Entry>& entries = summary_.entries;
        const Index k = n_fitted(), slot = scores_.slot, j = entering.block;
        const auto H = tableau_.H();
        if (w_.size() < k) w_.resize(2 * k);
        auto w = w_.head(k);
        if (j != none) w = tableau_.W().row(j).transpose();

        double gain = 0;
        const bool unfits = slot != none && slot < k;
        if (unfits) {
            const double distance = 1 / H(slot, slot), shared = j != none ? w[slot] : 0;
            for (Index i = 0; i < k; ++i) {
                const double h = distance * H(i, slot);
                entries[i].x -= x(slot) * h;
                entries[i].variance_factor -= H(i, slot) * h;
                w[i] -= shared * h;
            }
            summary_.log_determinant -= std::log(distance);
        } else if (slot != none) {
            const Atom leaving = atom(slot);
            for (Index i = 0; i < k; ++i)
                entries[i].x += value_of(leaving) * tableau_.W()(leaving.block, i);
            count_pinned(summary_.pinned, leaving.block, -1);
        }

        if (j != none) {
            const double correlation = scores_.correlation[j], e = scores_.distance[j];
            const double value = entering.side == 0 ? correlation / e : value_of(entering);
            for (Index i = 0; i < k; ++i) entries[i].x -= value * w[i];
            if (entering.side == 0) {
                for (Index i = 0; i < k; ++i) entries[i].variance_factor += w[i] * w[i] / e;
                entries.push_back(entry(j, value, 1 / e));
                gain = value * correlation;
                summary_.log_determinant += std::log(e);
            } else {
                count_pinned(summary_.pinned, j, 1);
                gain = value * (2 * correlation - value * (e - ridge()));
            }
        }
        if (unfits) entries.erase(entries.begin() + slot);
        summary_.rss = scores_.after(gain);
        return summary_;
    }

    std::unique_ptr<Elimination> elimination() override {
        return std::make_unique<EntryElimination>(summary(), tableau_.H(), n_forced_);
    }

    std::vector<Coefficient> coefficients(Index slot) const override {
        const Atom own = atom(slot);
        const bool is_fitted = own.side == 0;
        return {{pool_.indices()[own.block], pool_.scale[own.block],
                 is_fitted ? x(slot) : value_of(own), is_fitted ? tableau_.H()(slot, slot) : 0}};
    }

   private:
    bool take(Index position) override { return tableau_.take(position); }

    double x(Index slot) const { return tableau_.x()(slot, 0); }
    Matrix::ConstColXpr c() const { return tableau_.c().col(0); }
    double value_of(const Atom& pinned) const { return pinned.side * pool_.bound[pinned.block]; }

    void count_pinned(model::Pinned& sums, Index column, int times) const {
        sums.add(pool_.bound[column], pool_.weights[column], pool_.positive[column] > 0, times);
    }

    model::Entry entry(Index column, double value, double variance_factor) const {
        return {column,
                value,
                variance_factor,
                pool_.bound[column],
                pool_.weights[column],
                pool_.positive[column] > 0};
    }

    Vector w_;
};

}  // namespace

std::unique_ptr<SubsetFit> entry_fit(const Pool& pool, Context& context) {
    return std::make_unique<EntryFit>(pool, context);
}

}  // namespace mcps2::recovery
