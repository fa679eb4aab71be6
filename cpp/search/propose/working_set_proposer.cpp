#include <array>

#include "core/random.hpp"
#include "design/columns.hpp"
#include "local/solver/local_solver.hpp"
#include "search/propose/proposer.hpp"

namespace mcps2::recovery {
namespace {

class WorkingSetProposer final : public Proposer {
   public:
    WorkingSetProposer(const NormalisedProblem& problem, const Vector& target,
                       const Vector& correlations)
        : problem_(problem),
          target_(target),
          norms_(problem.squared_norms.cwiseSqrt()),
          Aty_(problem.blocks.are_entries() ? Vector(correlations.cwiseProduct(norms_)) : Vector()),
          largest_correlation_(correlations.cwiseAbs().maxCoeff()),
          working_set_(problem.design.working_set()) {
        // An operator's columns are stored with all their zeros, so even one run can be too costly.
        if (problem.design.is_implicit() && problem.options.watch)
            working_set_->watch = [&watch = problem.options.watch](const Indices& kept) {
                if (length(kept) > most_unwatched) watch(kept);
            };
    }

    std::vector<Proposal> next(Index count, Index most_size, Context& context) override {
        std::vector<Proposal> proposals;
        while (length(proposals) < count)
            proposals.push_back(run(done_++, std::min(most_size, problem_.usual_size), context));
        return proposals;
    }

   private:
    // For unit columns: the first penalty, its fall from run to run, and the spread of the slopes
    // once it has stopped falling.
    static constexpr double first_lam = 0.3, fall = 0.4, spread = 0.08;
    // A rough solve is enough, since the swap search does the rest.
    static constexpr LocalSettings roughly{1e-3, 150};
    // Among coherent columns, a working set of this size may still end in a small support.
    static constexpr Index most_unwatched = 300;
    // The runs cycle through these. The last ignores the caller's bound, in case that is wrong.
    struct Strategy {
        bool uses_bound, may_pin;
    };
    static constexpr std::array<Strategy, 4> strategies{
        {{true, true}, {true, false}, {true, true}, {false, false}}};

    // Continuation: λ falls, with warm starts, until the support is as large as a proposal can be.
    // Later runs perturb the last penalty and start afresh.
    Proposal run(std::int64_t number, Index most_size, Context& context) {
        const bool on_path = number < problem_.plan.path_length && largest_count_ < most_size;
        const auto [boxed, may_pin] = strategies[number % length(strategies)];
        if (on_path) lam_ = first_lam * std::pow(fall, number);
        Penalty penalty = penalty_for(boxed);
        if (!on_path) {
            Randomness(problem_.options.seed, number).perturb(penalty.slope, spread);
            working_set_->update({}, {}, context);
        }
        const LocalSolver solver(problem_.design, std::move(penalty), context);
        Vector x = solver
                       .solve(target_, on_path ? path_point_ : Vector(), roughly, context, Aty_,
                              working_set_.get())
                       .x;
        const Indices ranked = by_effect(problem_.design, problem_.blocks, x);
        const Index count = length(ranked);
        largest_count_ = std::max(largest_count_, count);

        const Index size = problem_.padded(count);
        Proposal proposal{unpinned(ranked), std::min(size, most_size), boxed};
        if (may_pin)
            pin_if_many_are_on_bound(proposal, x, problem_.options.d / problem_.y_norm, problem_);
        if (on_path) path_point_ = std::move(x);
        return proposal;
    }

    // The penalty is in the units of the unscaled columns. Its box reaches to about the largest
    // correlation, or to the caller's bound if that is used and of this order.
    Penalty penalty_for(bool boxed) const {
        const Options& options = problem_.options;
        const auto is_optional = options.weights.array() > 0;
        const auto d = options.d.array() / problem_.y_norm;
        Vector reach = (norms_.array() > 0).select(largest_correlation_ / norms_.array(), 0);
        if (boxed) reach = (d < useful_bound * reach.array()).select(d, reach);
        return Penalty::mcps2(lam_, is_optional.select(reach, infinity),
                              options.weights.cwiseProduct(problem_.squared_norms),
                              is_optional.select(options.positive, 0), problem_.blocks);
    }

    const NormalisedProblem& problem_;
    Vector target_, norms_;
    Vector Aty_;  // empty if it would take a pass
    double largest_correlation_;
    std::unique_ptr<Columns> working_set_;
    Vector path_point_;
    double lam_ = 0;
    Index largest_count_ = -1;  // of the non-zeros in a run
    std::int64_t done_ = 0;
};

}  // namespace

std::unique_ptr<Proposer> working_set_proposer(const NormalisedProblem& problem,
                                               const Vector& target, const Vector& correlations) {
    return std::make_unique<WorkingSetProposer>(problem, target, correlations);
}

}  // namespace mcps2::recovery
