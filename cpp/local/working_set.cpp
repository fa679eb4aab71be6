#include "local/working_set.hpp"

#include <algorithm>

#include "local/descent.hpp"

namespace mcps2 {
namespace {

class WorkingSetSolver {
   public:
    WorkingSetSolver(const Design& design, Columns& working_set, const Penalty& penalty,
                     ConstVectorRef y, Vector x, double tol, Budget& budget)
        : design_(design),
          penalty_(penalty),
          y_(y),
          tol_(tol),
          budget_(budget),
          columns_(working_set),
          x_(std::move(x)),
          r_(y),
          g_(design.cols()),
          is_working_(design.cols(), false),
          tolerance_(tol, y),
          boost_((x_.array() == 0).all() ? infinity : 0) {}

    Solution solve(const Vector& Aty) {
        Outcome outcome = Outcome::exact;
        for (const Index j : columns_.indices()) is_working_[j] = true;
        change_columns(first_indices(columns_.size()), starting_columns());
        if (columns_.size() > 0) outcome = solve_round({});
        while (outcome != Outcome::stopped) {
            if (columns_.size() == 0 && Aty.size() > 0)
                g_ = Aty;
            else
                design_.correlate(r_, g_, budget_.context());
            const Entrants entrants = choose_entrants();
            if (entrants.columns.empty() && outcome == Outcome::exact)
                return solution(Status::converged);
            change_columns(positions_worth_keeping(), entrants.columns);
            outcome = solve_round(entrants);
        }
        return solution(budget_.status());
    }

   private:
    enum class Outcome { approximate, exact, stopped };

    struct Entrants {
        Indices columns;
        bool are_all = true;       // no column that wants to move was left out
        double largest_ratio = 0;  // of a correlation to its slope
        double largest_step = 0;   // about how far the keenest would move Ax
    };

    // The non-zeros, and the unpenalised columns unless they could fit y by themselves.
    Indices starting_columns() const {
        const bool few_unpenalised = (penalty_.slope.array() == 0).count() < design_.rows();
        Indices start;
        for (Index j = 0; j < x_.size(); ++j)
            if (!is_working_[j] && (x_[j] != 0 || (few_unpenalised && penalty_.slope[j] == 0)))
                start.push_back(j);
        return start;
    }

    // The set may double in a round.
    Index room_for_entrants() const {
        Index n_nonzero = 0;
        for (const Index j : columns_.indices()) n_nonzero += x_[j] != 0;
        return std::max({design_.columns_per_pass(), n_nonzero, Index{16}});
    }

    // The columns outside that violate stationarity most. Those that merely tie with zero enter
    // last, because a saddle could hide among them.
    Entrants choose_entrants() const {
        std::vector<std::pair<double, Index>> violators;
        Indices ties;
        for (Index j = 0; j < x_.size(); ++j) {
            if (std::abs(g_[j]) < 0.5 * penalty_.slope[j] || is_working_[j]) continue;
            const double violation = penalty_.violation(j, 0, g_[j]);
            const double norm = std::sqrt(design_.squared_norms()[j]);
            const double allowed = tolerance_.allowed(penalty_.slope[j], norm);
            if (violation > allowed)
                violators.emplace_back(-violation / norm, j);
            else if (violation >= -allowed && penalty_.curvature[j] > 0)
                ties.push_back(j);
        }
        if (violators.empty()) return {ties};

        const Index count = std::min(room_for_entrants(), length(violators));
        std::nth_element(violators.begin(), violators.begin() + count - 1, violators.end());
        std::sort(violators.begin(), violators.begin() + count);
        Entrants entrants{Indices(count), count == length(violators), 0, -violators[0].first};
        for (Index i = 0; i < count; ++i) entrants.columns[i] = violators[i].second;
        const Index keenest = entrants.columns[0];
        if (penalty_.slope[keenest] > 0)
            entrants.largest_ratio = std::abs(g_[keenest]) / penalty_.slope[keenest];
        return entrants;
    }

    // A zero stays while its correlation is near its slope.
    Indices positions_worth_keeping() const {
        Indices kept;
        for (Index i = 0; i < columns_.size(); ++i) {
            const Index j = columns_.indices()[i];
            if (x_[j] != 0 || std::abs(g_[j]) >= 0.9 * penalty_.slope[j]) kept.push_back(i);
        }
        return kept;
    }

    void change_columns(const Indices& kept, const Indices& added) {
        for (const Index j : columns_.indices()) is_working_[j] = false;
        columns_.update(kept, added, budget_.context());
        for (const Index j : columns_.indices()) is_working_[j] = true;
    }

    // While many true columns are missing, a small penalty would fill the set with false ones. So a
    // cold start begins with a larger penalty, and at least halves it each round.
    bool boost(Penalty& penalty, const Entrants& entrants) {
        boost_ = std::min(0.5 * boost_, 0.15 * entrants.largest_ratio);
        if (!(boost_ > 1.5 && std::isfinite(boost_))) return false;
        penalty = penalty.scaled(boost_);
        return true;
    }

    // Solves on the working set: exactly if this may be the last round or if that is cheap, and
    // otherwise until the steps are a small fraction of the keenest entrant's.
    Outcome solve_round(const Entrants& entrants) {
        constexpr int most_sweeps = 30;
        const Indices& indices = columns_.indices();
        Penalty penalty = penalty_.subset(indices);
        const bool is_boosted = !entrants.columns.empty() && boost(penalty, entrants);
        Vector x = take(x_, indices);
        Descent descent(columns_, penalty, y_, tol_, x, budget_);

        bool exactly = entrants.are_all && !is_boosted;
        if (!exactly) {
            descent.approach(0.03 * entrants.largest_step, most_sweeps);
            exactly = !is_boosted && descent.face_is_cheaper_than(0.5 * design_.pass_cost());
        }
        Outcome outcome = exactly ? Outcome::exact : Outcome::approximate;
        if (!(exactly ? descent.finish() : budget_.spend())) outcome = Outcome::stopped;

        for (Index i = 0; i < x.size(); ++i) x_[indices[i]] = x[i];
        r_ = descent.residual();
        tolerance_ = descent.tolerance();
        return outcome;
    }

    Solution solution(Status status) {
        const double objective = 0.5 * r_.squaredNorm() + penalty_.value(x_);
        return {std::move(x_), objective, status, budget_.used()};
    }

    const Design& design_;
    const Penalty& penalty_;
    ConstVectorRef y_;
    double tol_;
    Budget& budget_;
    Columns& columns_;
    Vector x_, r_, g_;
    std::vector<char> is_working_;
    Tolerance tolerance_;
    double boost_;
};

}  // namespace

Solution solve_on_working_sets(const Design& design, Columns& working_set, const Penalty& penalty,
                               ConstVectorRef y, Vector x, const Vector& Aty, double tol,
                               Budget& budget) {
    return WorkingSetSolver(design, working_set, penalty, y, std::move(x), tol, budget).solve(Aty);
}

}  // namespace mcps2
