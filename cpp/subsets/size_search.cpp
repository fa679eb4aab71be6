#include "subsets/size_search.hpp"

#include "core/random.hpp"
#include "search/improve/multi_start.hpp"
#include "search/improve/swap_search.hpp"
#include "search/propose/close_pairs.hpp"

namespace mcps2::recovery {
namespace {

// Under a box or signs, the sweep tableau only estimates a move. This many of the most promising
// ones are fitted.
constexpr Index most_trial_fits = 32;
// A record grows by up to this many columns and shrinks again, since columns may help only jointly.
constexpr Index most_overshoot = 3;

// Every backward elimination passes through all sizes, and each new record is a start for the sizes
// next to it.
class SizeSearch final : ProposalSink {
   public:
    SizeSearch(const NormalisedProblem& problem, Records& records, Context& context)
        : problem_(problem),
          records_(records),
          context_(context),
          pool_(problem),
          random_(problem.options.seed, 0) {}

    void run() {
        if (records_.largest_size() == 0 || records_[0].is_exact) return;
        pool_.surround({}, context_);
        const Residual target = pool_.last_residual();
        if (problem_.plan.restarts.most > 0) pool_.hold_everything(context_);
        multi_start(pool_, target, *this, context_);
        try_close_pairs();
    }

   private:
    // One column in the place of a slot, which may be `none`.
    struct Trial {
        double score, rss;
        Index slot, block;
    };

    // A pair takes two places, so it is sought beside the record that leaves room for it.
    void try_close_pairs() {
        if (records_.largest_size() < 2 || records_[records_.largest_size()].is_exact) return;
        const Support others = records_[records_.largest_size() - 2].optional;
        Support atoms = unpinned(problem_.forced);
        atoms.insert(atoms.end(), others.begin(), others.end());
        pool_.include(blocks_of(atoms), context_);
        const Vector r = pool_.least_squares_residual(pool_.locate(atoms), context_);
        const Support start = unpinned(blocks_of(with_close_pairs(atoms, r, problem_, context_)));
        if (start.size() == atoms.size()) return;
        pool_.surround(start, context_);
        SwapSearch swaps(pool_, context_);
        assign_resolved(swaps.fit(), start);
        eliminate(swaps.fit());
        polish_new_records();
    }

    // Fits the atoms, and has the pool orthogonalised if the Gram matrix hides columns from them.
    void assign_resolved(SubsetFit& fit, const Support& atoms) {
        pool_.is_orthogonalised = false;
        fit.assign(pool_.locate(atoms), 0);
        pool_.is_orthogonalised = fit.hides_columns();
        if (pool_.is_orthogonalised) fit.assign(pool_.locate(atoms), 0);
    }

    // Each size gets the Plan's patience.
    std::int64_t patience(const Runs& runs) const override {
        return runs.patience * records_.largest_size();
    }

    // The runs take turns among the sizes.
    bool consume(std::vector<Proposal> batch, Progress progress) override {
        std::int64_t run = progress.done - length(batch);
        for (Proposal& proposal : batch)
            explore(std::move(proposal), 1 + run++ % records_.largest_size());
        return polish_new_records();
    }

    // Eliminates from the proposal, and again after swaps at one of the sizes on the way. Among
    // collinear columns all proposals may lead to one subset, so a random start follows.
    void explore(Proposal proposal, Index size) {
        proposal.ranked.resize(std::min(length(proposal.ranked), proposal.size));
        pool_.surround(proposal.ranked, context_);
        pool_.is_orthogonalised = false;
        SwapSearch swaps(pool_, context_);
        SubsetFit& fit = swaps.fit_size(proposal);
        const Support ranked = eliminate(fit);
        eliminate(swaps.fit_size({ranked, fit.n_forced() + size, true}));
        Support drawn(size);
        for (Atom& atom : drawn) atom.block = pool_.indices()[random_.below(pool_.size())];
        eliminate(swaps.fit_size({drawn, fit.n_forced() + size, true}));
    }

    // Offers every subset on the way down. Returns the optional atoms, the last to leave first.
    Support eliminate(SubsetFit& fit) {
        Support left = optional_atoms(fit), ranked;
        const auto elimination = fit.elimination();
        while (!left.empty()) {
            context_.poll();
            records_.offer(left, elimination->fit().rss);
            ranked.push_back({pool_.indices()[elimination->drop_weakest()]});
            left.erase(std::lower_bound(left.begin(), left.end(), ranked.back()));
        }
        std::reverse(ranked.begin(), ranked.end());
        return ranked;
    }

    Support optional_atoms(const SubsetFit& fit, Index without = SubsetFit::none) const {
        Support positions;
        for (Index slot = fit.n_forced(); slot < fit.size(); ++slot)
            if (slot != without) positions.push_back(fit.atom(slot));
        return pool_.blocks_at(std::move(positions));
    }

    // True if there were any. It ends, because no subset is fitted twice.
    bool polish_new_records() {
        for (bool had_any = false;; had_any = true) {
            bool has_any = false;
            for (Index size = 0; size <= records_.largest_size(); ++size) {
                if (!records_.take_is_new(size)) continue;
                has_any = true;
                polish(records_[size]);
            }
            if (!has_any) return had_any;
        }
    }

    // It takes a copy, since it may replace the record.
    void polish(const Record record) {
        pool_.surround(record.optional, context_);
        SwapSearch swaps(pool_, context_);
        SubsetFit& fit = swaps.fit();
        assign_resolved(fit, record.optional);
        // With entries held on their bounds, the tableau's RSS is no lower bound.
        const bool are_lower_bounds = !record.touches_box;
        std::vector<Trial> additions, replacements;
        list_trials(swaps, SubsetFit::none, are_lower_bounds, additions);
        for (Index slot = fit.n_forced(); slot < fit.size(); ++slot) {
            records_.offer(optional_atoms(fit, slot),
                           are_lower_bounds ? fit.swap_scores(slot).rss : 0);
            list_trials(swaps, slot, are_lower_bounds, replacements);
        }
        offer_best(fit, std::move(replacements));
        offer_best(fit, std::move(additions));

        const Support start = unpinned(blocks_of(record.optional));
        const Index size = fit.n_forced() + length(start);
        const Support ranked = eliminate(swaps.fit_size({start, size, true}));
        if (length(start) > 1) eliminate(swaps.fit_size({ranked, size - 1, true}));
        for (Index more = 1; more <= most_overshoot; ++more)
            eliminate(swaps.fit_size({start, size + more, true}));
    }

    // Appends the moves of a slot that could make a record.
    void list_trials(SwapSearch& swaps, Index slot, bool are_lower_bounds,
                     std::vector<Trial>& trials) {
        context_.poll();
        const Support others = optional_atoms(swaps.fit(), slot);
        const Index size = length(others) + 1;
        if (size > records_.largest_size()) return;
        const double weight = records_.extra_weight(others);
        const Vector& gains = swaps.gains(slot);
        const SubsetFit::SwapScores& swap_scores = swaps.fit().swap_scores(slot);
        for (Index j = 0; j < gains.size(); ++j) {
            if (!(gains[j] > 0)) continue;
            const double rss = swap_scores.after(gains[j]);
            const double score = records_.score(size, rss, weight + pool_.weights[j] - 1);
            if (!are_lower_bounds || records_.would_win(size, score))
                trials.push_back({score, are_lower_bounds ? rss : 0, slot, j});
        }
    }

    void offer_best(const SubsetFit& fit, std::vector<Trial> trials) {
        std::stable_sort(trials.begin(), trials.end(),
                         [](const Trial& a, const Trial& b) { return a.score < b.score; });
        trials.resize(std::min(length(trials), most_trial_fits));
        for (const Trial& trial : trials) {
            Support atoms = optional_atoms(fit, trial.slot);
            const Atom entering{pool_.indices()[trial.block]};
            atoms.insert(std::lower_bound(atoms.begin(), atoms.end(), entering), entering);
            records_.offer(atoms, trial.rss);
        }
    }

    const NormalisedProblem& problem_;
    Records& records_;
    Context& context_;
    Pool pool_;
    Randomness random_;
};

}  // namespace

void search_all_sizes(const NormalisedProblem& problem, Records& records, Context& context) {
    SizeSearch(problem, records, context).run();
}

}  // namespace mcps2::recovery
