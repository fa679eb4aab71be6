#include "local/admm_loop.hpp"
#include "recover/proposer.hpp"

namespace mcps2::recovery {
namespace {

class AdmmProposer final : public Proposer {
   public:
    AdmmProposer(const Task& task, const Criterion& criterion, std::uint64_t seed, Context& context)
        : task_(task),
          criterion_(criterion),
          seed_(seed),
          pool_(all_columns(task, context)),
          Aty_(SubsetFit(pool_, context).correlations()),
          A_(task.design.to_dense(context) * pool_.scale.asDiagonal()),
          curvature_(lam * (task.weights.array() > 0).cast<double>()),
          setup_(A_, curvature_, Vector::Constant(A_.cols(), rho), Factor::smaller_form(A_),
                 context) {}

    std::vector<Candidate> run(std::int64_t first, Index count, const Candidate& best,
                               Context& context) override {
        constexpr Index runs_per_task = 4;
        std::vector<Candidate> candidates(count);
        const Index tasks = (count + runs_per_task - 1) / runs_per_task;
        context.parallel_for(tasks, count * run_cost() / 2, [&](Index task, Context& worker) {
            Exchange exchange(pool_, criterion_, worker);
            for (Index i = task * runs_per_task; i < std::min(count, (task + 1) * runs_per_task);
                 ++i)
                candidates[i] = run_one(first + i, best, exchange, worker);
        });
        return candidates;
    }

    const Pool& pool_around(const Indices& support, Indices& positions, Context&) override {
        positions = support;
        return pool_;
    }

    Index batch(std::int64_t done) const override {
        const Index most = run_cost() > 3e6 ? 8 : 64;
        return done == 0 ? 1 : std::clamp<Index>(done / 8 * 8, 8, most);
    }

    Effort effort() const override {
        const double least = A_.size() > 400'000 ? 33 : 97;
        const std::int64_t most = std::clamp(2e9 / run_cost(), least, 64.0 + 80 * A_.cols());
        return {most, std::clamp<std::int64_t>(most / 16, 16, 400), A_.cols() <= 500 ? 8 : 0};
    }

   private:
    // With unit columns, neither depends on the data.
    static constexpr double lam = 0.05, rho = 0.3;

    static Pool all_columns(const Task& task, Context& context) {
        Pool pool(task);
        pool.update({}, first_indices(task.design.cols()), context);
        pool.finish(context);
        return pool;
    }

    Index order() const { return std::min(A_.rows(), A_.cols()); }
    Index n_steps() const { return 5 + std::min<Index>(order() * 3 / 4, 150); }

    // In multiply-adds, with the exchanges.
    double run_cost() const {
        return 1e5 + (3.0 * n_steps() + 2 * order()) * A_.cols() * order() + 2 * A_.size();
    }

    Penalty draw_penalty(bool is_first, bool boxed, Randomness& random) const {
        // The coefficients are rarely larger than the largest correlation.
        const double largest = Aty_.cwiseAbs().maxCoeff();
        const double guess = largest * (is_first ? 1 : random.between(0.6, 1.2));
        Vector reach = Vector::Constant(A_.cols(), guess);
        if (boxed) reach = (pool_.bound.array() < 2 * guess).select(pool_.bound, reach);
        // A large problem takes little perturbation of the slopes, so its box varies too. One that
        // is slightly too tight gathers the signal in fewer columns.
        const bool is_large = A_.rows() > 64;
        if (is_large && !is_first) reach *= random.between(0.75, 0.92);
        reach = (curvature_.array() > 0).select(reach, infinity);
        Penalty penalty = Penalty::mcps2(lam, reach, pool_.weights, task_.positive);
        penalty.curvature = curvature_;
        penalty.lo = (curvature_.array() > 0).select(penalty.lo, -infinity);
        // Small problems need bold changes to reach another basin; large ones would lose the
        // signal.
        const double spread =
            std::min(0.6, (is_large ? 16.0 : 10.0) / A_.rows()) * random.between(0.6, 1.4);
        if (!is_first) random.perturb(penalty.slope, spread);
        return penalty;
    }

    Candidate run_one(std::int64_t number, const Candidate& best, Exchange& exchange,
                      Context& context) const {
        Randomness random(seed_, number);
        const bool boxed = trusts_box(number);
        const Penalty penalty = draw_penalty(number == 0, boxed, random);
        AdmmLoop loop(setup_, penalty, Aty_);
        for (Index step = 0; step < n_steps() && !context.expired(); ++step) loop.step(1.8);
        const Indices ranked = by_magnitude(loop.z.array().isFinite().select(loop.z, 0));

        // An easy problem leaves few non-zeros; otherwise try sizes up to the largest. Given k,
        // most runs stay at that size.
        Index size = std::min(task_.proposal_size, length(ranked) + length(ranked) / 4 + 4);
        if (number > 0) size = std::ceil(size * random.between(0.6, 1));
        if (task_.k) size = number % 4 == 0 ? std::max(size, *task_.k) : *task_.k;
        // With rows to spare, elimination from all columns sees through collinearity.
        if (number % 8 == 1) size = task_.proposal_size;
        return exchange.improve(ranked, size, boxed, best.cost + 3);
    }

    const Task& task_;
    const Criterion& criterion_;
    std::uint64_t seed_;
    Pool pool_;
    Vector Aty_;  // once the columns that are always included have had their share of y
    Matrix A_;    // unit columns
    Vector curvature_;
    AdmmSetup setup_;
};

}  // namespace

std::unique_ptr<Proposer> admm_proposer(const Task& task, const Criterion& criterion,
                                        std::uint64_t seed, Context& context) {
    return std::make_unique<AdmmProposer>(task, criterion, seed, context);
}

}  // namespace mcps2::recovery
