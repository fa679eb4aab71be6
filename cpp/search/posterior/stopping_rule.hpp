// The stopping rule of the multi-start search: diagnostics of the incumbent, from which follow the
// number of further runs and the need for a sample.
#pragma once

#include "search/posterior/neighbour_odds.hpp"

namespace mcps2::recovery {

// The null model, which has the forced columns alone.
struct Baseline {
    double rss;
    double null_cost;  // infinite if y cannot be mistaken for noise
};

class StoppingRule {
   public:
    // The pool surrounds the incumbent.
    StoppingRule(const Candidate& incumbent, const Baseline& baseline, const Pool& pool,
                 Context& context);

    // The number of runs without a new incumbent after which the search stops. This and the next
    // two take a lower bound on the variance of the noise, which may be 0.
    std::int64_t patience(const Runs& runs, double noise_floor) const;

    // The size beyond which a support's prior costs more than any fit above the floor could gain.
    Index detectable_size(double noise_floor) const;

    // The least share of the incumbent's residual that is noise.
    double noise_share(double noise_floor) const;

    // Whether no neighbour comes near the incumbent, and nothing hints at a better one elsewhere.
    bool is_settled() const;

    // Whether the odds of the incumbent's neighbours alone would misjudge the posterior.
    bool needs_sample() const;

    // Whether the residual is large enough to hold much of the signal.
    bool leaves_much() const;

    // Whether the columns are incoherent, and the signal may have more non-zeros than runs can
    // find.
    bool may_be_dense() const;

    // Whether a far better support could lie several moves away although no neighbour is better:
    // because other columns are coherent with the support, or because k leaves signal unexplained.
    bool may_be_multimodal() const { return has_coherent_columns_ || leaves_signal_; }

    // Whether the incumbent is far likelier than the null model.
    bool is_plausible() const;

    NeighbourOdds neighbours;
    double null_odds;  // of the null model against the incumbent
    // Whether the incumbent shows a symptom of dependent rows, which is worth a test of the rank.
    bool may_lack_rank;

   private:
    const NormalisedProblem& problem_;
    Index size_;       // the incumbent's optional atoms
    double variance_;  // its residual mean square
    bool is_exact_;
    // The risk, from 0 to 1, that the incumbent has missed the signal. It is 1 if the residual
    // holds half of y, or if an incumbent with uncertain atoms has half as many entries as there
    // are rows.
    double risk_;
    bool has_coherent_columns_, leaves_signal_;
};

}  // namespace mcps2::recovery
