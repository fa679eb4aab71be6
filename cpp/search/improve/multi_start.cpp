#include "search/improve/multi_start.hpp"

namespace mcps2::recovery {

void multi_start(Pool& pool, const Residual& target, ProposalSink& sink, Context& context) {
    const NormalisedProblem& problem = pool.problem();
    // A proposer is made only once it has a run to make, since its set-up may be costly.
    const auto run = [&](const char* stage, const Runs& runs, const auto& make_proposer) {
        std::unique_ptr<Proposer> proposer;
        std::int64_t done = 0, last_progress = 0;
        const auto left = [&] {
            return std::min(runs.most, last_progress + sink.patience(runs)) - done;
        };
        while (left() > 0 && !context.expired()) {
            const Index count =
                context.runs.take(std::min<std::int64_t>(runs.next_batch(done), left()));
            if (count == 0) return;
            if (!proposer) proposer = make_proposer();
            done += count;
            if (sink.consume(proposer->next(count, sink.most_size(), context),
                             {stage, done, runs.most}))
                last_progress = done;
        }
    };
    run("path", problem.plan.path,
        [&] { return working_set_proposer(problem, target.r, target.correlations); });
    run("restarts", problem.plan.restarts, [&] {
        pool.hold_everything(context);
        return admm_proposer(problem, target.r, context);
    });
}

}  // namespace mcps2::recovery
