// The multi-start search for the support of least cost, and the chains that start from it. It keeps
// the pool, the elite set, and the stopping rule of the incumbent.
#pragma once

#include "search/fit/noise_floor.hpp"
#include "search/improve/elite_set.hpp"
#include "search/improve/multi_start.hpp"
#include "search/posterior/sampler.hpp"
#include "search/posterior/stopping_rule.hpp"

namespace mcps2::recovery {

class SupportSearch final : ProposalSink {
   public:
    // Fits the null model and improves the hint, which may be empty. The pool outlives this.
    SupportSearch(Pool& pool, const Support& hint, Context& context);

    // Says that the hint was VAMP's, so that no runs are needed if it is convincing.
    void trust_hint();

    // Makes runs until the stopping rule accepts the incumbent.
    void explore();

    // Samples the posterior around the incumbent, which that may improve. The sample is empty if
    // the odds of the incumbent's neighbours will do.
    Sample sample(bool for_mean);

    // Whether the rows may be fewer measurements than they seem.
    bool may_lack_rank();

    // Least squares on a support, which joins the pool. Valid until the pool changes.
    SubsetFit& refit(const Support& support);

    const Candidate& incumbent() const { return elite_.incumbent(); }
    const std::vector<Candidate>& elite() const { return elite_.all(); }
    const StoppingRule& stopping_rule() const { return *stopping_rule_; }

   private:
    std::int64_t patience(const Runs& runs) const override;
    Index most_size() const override;
    bool consume(std::vector<Proposal> batch, Progress progress) override;

    void fit_null_model();
    void try_vamp();
    void try_noise_floor();
    bool try_cancellations();
    bool enter(std::vector<Candidate> candidates);
    void diagnose();
    bool is_convincing() const;
    bool needs_sample() const;
    double least_noise_variance() const { return noise_floor_ ? noise_floor_->variance() : 0; }

    Proposal padded(const Support& atoms) const;
    std::vector<Candidate> improve(const std::vector<Proposal>& proposals);
    Candidate improve_in_own_pool(Proposal proposal);
    Candidate improve_in_new_pools(const Proposal& proposal);

    const NormalisedProblem& problem_;
    Pool& pool_;
    Context& context_;
    std::unique_ptr<SubsetFit> fit_;
    EliteSet elite_;
    Baseline baseline_{};
    std::optional<StoppingRule> stopping_rule_;  // of the incumbent
    std::optional<NoiseFloor> noise_floor_;
    Residual target_;          // of the fit by the forced columns
    bool is_trivial_ = false;  // there is nothing to search for
    bool is_decided_ = false;  // no more runs are needed, but a sample may be
    bool has_run_vamp_ = false;
    bool has_diagnosed_all_blocks_ = false;  // the stopping rule saw a pool of all blocks
};

}  // namespace mcps2::recovery
