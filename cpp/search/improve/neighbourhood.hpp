// The add, drop and swap neighbourhood of a support, with approximate posterior odds for each move.
#pragma once

#include "search/fit/independence.hpp"
#include "search/fit/subset_fit.hpp"

namespace mcps2::recovery {

// It scores all the moves of one slot at once, in O(pool), as if the slab were Gaussian. With the
// Schur complement eⱼ and δ = σ²/τ², an atom j in the slot costs
//
//   −log p(S) + ½·log(eⱼ/δ) + rss_exponent·log(RSSⱼ + prior_rss).
//
// SpikeAndSlab then evaluates only the few moves that matter.
class Neighbourhood {
   public:
    // Moves are numbered: the slot stays empty, each atom enters fitted, and if there is a box,
    // each atom enters pinned on the side of its correlation. A kind is one of these three ranges.
    struct Kind {
        Index first, count;
    };
    static constexpr Index empty = 0;

    explicit Neighbourhood(SubsetFit& fit);

    // A tiny ridge would change nothing but let dependent columns in.
    static double usable_ridge(double ridge) { return ridge > 1e-9 ? ridge : 0; }

    // Evaluates the fit, and keeps the estimates of σ and τ for log_odds. It refits with the ridge
    // that SpikeAndSlab estimates, if the fit's own is off by more than the factor `slack`.
    model::Evaluation evaluate(double slack);
    // The first slack serves a cost that may decide the search, and the second serves odds.
    static constexpr double exact_slack = 1.2, loose_slack = 2;

    // The approximate log odds of each move against the fit as it is. They are −∞ for that fit
    // itself, and for what is not allowed. Single precision is enough, and halves the time.
    const Eigen::ArrayXf& log_odds(Index slot);
    const std::vector<Kind>& kinds() const { return kinds_; }

    // These four take a move of the slot that log_odds scored last.
    Atom entering(Index move) const;
    double cost(Index move) { return problem_.model.evaluate(fit_.preview(entering(move))).cost; }
    // False if the prior rules out the result, because an atom would depend on the others.
    bool is_admissible(Index move);
    void make(Index move);

   private:
    // The optional atoms that stay.
    struct Others {
        Index count, n_bounded, n_pinned;
    };
    Others others_than(Index slot) const;
    double prior_cost(const Others& others, bool is_bounded, bool is_pinned) const;
    double missing_ridge() const { return std::max(evaluation_.ridge - fit_.ridge(), 0.0); }
    void score_fitted(const Others& others, double present_cost);
    void score_pinned(const Others& others, double present_cost);
    void charge_rss(Kind kind);

    SubsetFit& fit_;
    const Pool& pool_;
    const NormalisedProblem& problem_;
    Independence independence_;
    std::vector<Kind> kinds_;
    Eigen::ArrayXf weight_cost_, is_bounded_;  // per column: its weight's cost, and 1 or 0
    model::Evaluation evaluation_;
    const SubsetFit::SwapScores* scores_ = nullptr;
    Eigen::ArrayXd gain_, is_open_;
    Eigen::ArrayXf log_odds_, scratch_;
};

}  // namespace mcps2::recovery
