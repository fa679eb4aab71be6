#include <utility>

#include "local/local_solver.hpp"
#include "recover/proposer.hpp"

namespace mcps2::recovery {
namespace {

class WorkingSetProposer final : public Proposer {
   public:
    WorkingSetProposer(const Task& task, const Criterion& criterion, std::uint64_t seed,
                       const Vector& Aty)
        : task_(task),
          criterion_(criterion),
          seed_(seed),
          Aty_(Aty),
          norms_(task.design.squared_norms().cwiseSqrt()),
          inverse_norms_((norms_.array() > 0).select(norms_.cwiseInverse(), 0)),
          working_set_(task.design.working_set()),
          pool_(task) {}

    std::vector<Candidate> run(std::int64_t number, Index, const Candidate& best,
                               Context& context) override {
        // The penalty falls from run to run, each starting at the last, until the support is as
        // large as a support can be. Later runs perturb the last penalty and start afresh.
        const bool on_path = number < path_length && !is_saturated_;
        if (on_path) lam_ = 0.3 * std::pow(0.4, number);
        Penalty penalty = penalty_for(lam_, trusts_box(number));
        if (!on_path) Randomness(seed_, number).perturb(penalty.slope, 0.08);

        constexpr LocalSettings roughly{1e-3, 150};
        const LocalSolver solver(task_.design, std::move(penalty), context);
        if (!on_path) working_set_->update({}, {}, context);
        Vector x = solver
                       .solve(task_.y, on_path ? path_point_ : Vector(), roughly, context, Aty_,
                              working_set_.get())
                       .x;
        Indices ranked = by_magnitude(x.cwiseProduct(norms_));
        is_saturated_ |= length(ranked) >= task_.proposal_size;
        if (on_path) path_point_ = std::move(x);
        ranked.resize(std::min(length(ranked), task_.proposal_size));

        Candidate candidate = improve(ranked, context);
        // New columns matter once the residual has changed, unless this is a lost cause.
        while (candidate.cost < best.cost + 10 && !context.expired()) {
            Candidate next = improve(candidate.support, context);
            if (next.support == candidate.support || !(next.cost < candidate.cost)) break;
            candidate = std::move(next);
        }
        return {std::move(candidate)};
    }

    const Pool& pool_around(const Indices& support, Indices& positions, Context& context) override {
        if (support != surrounded_ || pool_.size() == 0) surround(support, context);
        positions = locate(support);
        return pool_;
    }

    Index batch(std::int64_t) const override { return 1; }

    Effort effort() const override {
        const std::int64_t most =
            std::clamp(5e7 / task_.design.pass_cost(), 1.0 * path_length, 48.0);
        return {most, std::max<std::int64_t>(2, most / 6), 0};
    }

   private:
    static constexpr int path_length = 4;

    // In the units of the unscaled columns. The box reaches to about the largest correlation, or
    // to the caller's bound if that is believed and of this order.
    Penalty penalty_for(double lam, bool boxed) const {
        const auto optional = (task_.weights.array() > 0).cast<double>();
        Vector reach = largest_correlation_ * inverse_norms_;
        if (boxed) reach = (task_.d.array() < 2 * reach.array()).select(task_.d, reach);
        reach = (optional > 0).select(reach, infinity);
        const Vector weights = task_.weights.cwiseProduct(task_.design.squared_norms());
        return Penalty::mcps2(lam, reach, weights, task_.positive);
    }

    // Makes the pool hold the wanted columns, and no others if `exclusively`.
    void gather(std::vector<char> is_missing, bool exclusively, Context& context) {
        Indices kept, added;
        for (Index i = 0; i < pool_.size(); ++i) {
            if (is_missing[pool_.indices()[i]] || !exclusively) kept.push_back(i);
            is_missing[pool_.indices()[i]] = false;
        }
        for (Index j = 0; j < length(is_missing); ++j)
            if (is_missing[j]) added.push_back(j);
        pool_.update(kept, added, context);
    }

    Indices locate(Indices columns) const {
        Indices position_of(task_.design.cols());
        for (Index i = 0; i < pool_.size(); ++i) position_of[pool_.indices()[i]] = i;
        for (Index& j : columns) j = position_of[j];
        return columns;
    }

    // Aᵀr for the unit columns.
    Vector correlations(const Vector& r, Context& context) const {
        Vector g(task_.design.cols());
        task_.design.correlate(r, g, context);
        return g.cwiseProduct(inverse_norms_);
    }

    // About each column's squared correlations with the members, summed, from products with a few
    // sums of them under random signs.
    Vector coherence(const Indices& members, Context& context) const {
        constexpr int probes = 3;
        Randomness random(seed_, -1);
        Vector sum = Vector::Zero(task_.design.cols()), signs(length(members)), r;
        for (int probe = 0; probe < probes && !members.empty(); ++probe) {
            for (double& sign : signs) sign = random.between(-1, 1) < 0 ? -1 : 1;
            pool_.residual(members, signs, r);
            sum += correlations(r - task_.y, context).cwiseAbs2();
        }
        return sum / probes;
    }

    // Marks up to `count` more columns: those with the highest scores above `least`.
    static void want_best(const Vector& score, double least, Index count,
                          std::vector<char>& is_wanted) {
        Indices rivals;
        for (Index j = 0; j < score.size(); ++j)
            if (!is_wanted[j] && score[j] > least) rivals.push_back(j);
        const auto end = rivals.begin() + std::min(length(rivals), count);
        std::nth_element(rivals.begin(), end, rivals.end(), [&](Index a, Index b) {
            return score[a] != score[b] ? score[a] > score[b] : a < b;
        });
        std::for_each(rivals.begin(), end, [&](Index j) { is_wanted[j] = true; });
    }

    // The rivals of a support are the columns that would explain its residual, and those that could
    // stand in for a member. The latter are nearly orthogonal to the residual.
    void surround(const Indices& support, Context& context) {
        surrounded_ = support;
        std::vector<char> is_wanted(task_.design.cols(), false);
        Indices members = task_.forced;
        for (const Index j : members) is_wanted[j] = true;
        Indices optional;
        for (const Index j : support)
            if (!std::exchange(is_wanted[j], true)) optional.push_back(j);
        members.insert(members.end(), optional.begin(), optional.end());
        gather(is_wanted, false, context);  // what is here stays: an operator pays for each column

        const Index size = length(support);
        const Vector g =
            correlations(pool_.least_squares_residual(locate(members), context), context);
        if (optional.empty()) largest_correlation_ = g.cwiseAbs().maxCoeff();
        want_best((task_.positive.array() > 0).select(g, g.cwiseAbs()), -infinity,
                  std::max(size / 2, task_.k.value_or(0) - size) + 32, is_wanted);
        const double by_chance = 3.0 * size / task_.design.rows();
        want_best(coherence(locate(optional), context), 0.3 + by_chance,
                  std::min<Index>(8 * size, size + 200), is_wanted);
        gather(is_wanted, true, context);
        pool_.finish(context);
    }

    Candidate improve(const Indices& start, Context& context) {
        Indices positions;
        const Pool& pool = pool_around(start, positions, context);
        const Index size = std::max(length(start) + length(start) / 4 + 8, task_.k.value_or(0));
        return Exchange(pool, criterion_, context)
            .improve(positions, std::min(size, task_.proposal_size), false, infinity);
    }

    const Task& task_;
    const Criterion& criterion_;
    std::uint64_t seed_;
    const Vector& Aty_;
    Vector norms_, inverse_norms_;
    std::unique_ptr<Columns> working_set_;
    Pool pool_;
    Indices surrounded_;  // the support that the pool was last built around
    Vector path_point_;
    double lam_ = 0;
    double largest_correlation_ = 1;  // set by the search's first look at the empty support
    bool is_saturated_ = false;
};

}  // namespace

std::unique_ptr<Proposer> working_set_proposer(const Task& task, const Criterion& criterion,
                                               std::uint64_t seed, const Vector& Aty) {
    return std::make_unique<WorkingSetProposer>(task, criterion, seed, Aty);
}

}  // namespace mcps2::recovery
