#include "admm/admm_lanes.hpp"
#include "core/random.hpp"
#include "linalg/linalg.hpp"
#include "search/propose/proposer.hpp"

namespace mcps2::recovery {
namespace {

// With unit columns, none of ADMM's parameters depends on the data.
constexpr double admm_lam = 0.04, admm_rho = 0.3, admm_relaxation = 1.8;

// How many atoms a proposal asks for.
enum class Size {
    below_usual,  // a random share of the usual size; given k, just k
    at_least_k,   // the same, but given k it may be larger
    usual,        // with rows to spare, elimination from all columns sees through collinearity
    any,          // up to the most that can be fitted, so that no size is out of reach
};

struct Strategy {
    bool uses_bound;    // else it ignores the caller's bound, in case that is wrong
    bool squeezes_box;  // a box that is slightly too tight gathers the signal in fewer columns
    bool may_pin;
    Size size;
};

// No one strategy suits every signal, so the runs cycle through these. The first two settle easy
// problems.
constexpr Strategy pinning{true, false, true, Size::at_least_k};
constexpr Strategy squeezed{true, true, false, Size::below_usual};
constexpr Strategy squeezed_pinning{true, true, true, Size::below_usual};
constexpr Strategy unbounded{false, true, false, Size::below_usual};
constexpr Strategy full{true, true, false, Size::usual}, oversized{true, true, false, Size::any};
constexpr Strategy strategies[] = {
    pinning, full, squeezed_pinning, unbounded, pinning, oversized, squeezed_pinning, unbounded,
    pinning, full, squeezed_pinning, unbounded, pinning, squeezed,  squeezed_pinning, unbounded};

const Strategy& strategy_of(std::int64_t run) { return strategies[run % std::size(strategies)]; }

// Within its strategy a run draws these uniformly. The box is relative to the largest correlation,
// and the others to the Plan's values.
struct Range {
    double least, most;
};
constexpr Range squeeze_range{0.3, 1}, spread_range{0.6, 1.4}, size_range{0.55, 0.93};
constexpr double narrowest_box = 0.6;  // the Plan has the widest

double draw(Range range, Randomness& random) { return random.between(range.least, range.most); }

class AdmmProposer final : public Proposer {
   public:
    // A has unit columns, and the bounds are theirs.
    AdmmProposer(const NormalisedProblem& problem, const Matrix& A, Vector bound,
                 const Vector& target, Context& context)
        : problem_(problem),
          bound_(std::move(bound)),
          Aty_(A.cols() * problem.blocks.signals()),
          curvature_(admm_lam * (problem.options.weights.array() > 0).cast<double>()),
          lanes_(A, problem.blocks.per_column(curvature_), admm_rho, context) {
        const Vector unit = target.normalized();
        const Index signals = problem.blocks.signals();
        cross_product(Matrix::Map(unit.data(), A.rows(), signals), A, by_signal(Aty_, signals),
                      context);
        largest_ = problem.blocks.norms(Aty_).maxCoeff();
    }

    std::vector<Proposal> next(Index count, Index most_size, Context& context) override {
        usual_size_ = std::min(problem_.usual_size, most_size);
        most_size_ = std::min(problem_.most_fitted, most_size);
        constexpr Index width = AdmmLanes::width;
        const Index n_ready = length(ready_), sets = (count - n_ready + width - 1) / width;
        ready_.resize(n_ready + sets * width);
        const double work = sets * width * problem_.plan.admm_cost;
        context.parallel_for(sets, work, [&](Index set, Context& worker) {
            run_set(n_made_ + set * width, &ready_[n_ready + set * width], worker);
        });
        n_made_ += sets * width;
        std::vector<Proposal> proposals(std::make_move_iterator(ready_.begin()),
                                        std::make_move_iterator(ready_.begin() + count));
        ready_.erase(ready_.begin(), ready_.begin() + count);
        return proposals;
    }

   private:
    // The very first run is not perturbed.
    Penalty draw_penalty(const Strategy& strategy, bool is_first, Randomness& random) const {
        // The largest coefficient is about as large as the largest correlation.
        const Range box_range{narrowest_box, problem_.plan.widest_box};
        const double guess = largest_ * (is_first ? 1 : draw(box_range, random));
        Vector reach = Vector::Constant(bound_.size(), guess);
        if (strategy.uses_bound)
            reach = (bound_.array() < useful_bound * guess).select(bound_, reach);
        if (strategy.squeezes_box)
            reach *= 1 - problem_.plan.box_squeeze * draw(squeeze_range, random);
        reach = (curvature_.array() > 0).select(reach, infinity);
        Penalty penalty = Penalty::mcps2(admm_lam, reach, problem_.options.weights,
                                         problem_.options.positive, problem_.blocks);
        penalty.lo = (curvature_.array() > 0).select(penalty.lo, -infinity);
        if (!is_first)
            random.perturb(penalty.slope, problem_.plan.slope_spread * draw(spread_range, random));
        return penalty;
    }

    Index draw_size(Size rule, bool is_first, Index n_nonzero, Randomness& random) const {
        const std::optional<Index> k = problem_.known.k;
        // An easy problem leaves few non-zeros.
        Index size = std::min(usual_size_, Plan::padded_admm(n_nonzero));
        if (!is_first)
            size = std::min<Index>(std::ceil(size * draw(size_range, random)) + 1, most_size_);
        if (rule == Size::usual) return usual_size_;
        if (k) return rule == Size::at_least_k ? std::max(size, *k) : *k;
        if (rule == Size::any) return std::ceil(random.between(usual_size_, most_size_));
        return size;
    }

    // Makes one run in each lane. The first of them has the number `first`.
    void run_set(std::int64_t first, Proposal* proposals, Context& context) const {
        Randomness random(problem_.options.seed, first);
        std::vector<Penalty> penalties;
        for (Index lane = 0; lane < AdmmLanes::width; ++lane)
            penalties.push_back(draw_penalty(strategy_of(first + lane), first + lane == 0, random));
        const Matrix z = lanes_.run(
            penalties, Aty_, problem_.plan.admm_steps_for(usual_size_ - problem_.known.n_forced),
            admm_relaxation, context);
        for (Index lane = 0; lane < AdmmLanes::width; ++lane) {
            const Strategy& strategy = strategy_of(first + lane);
            const Vector x = z.col(lane);
            const Indices ranked = by_magnitude(problem_.blocks.norms(x));
            const Index size = draw_size(strategy.size, first + lane == 0, length(ranked), random);
            proposals[lane] = {unpinned(ranked), size, strategy.uses_bound};
            if (strategy.may_pin) pin_if_many_are_on_bound(proposals[lane], x, bound_, problem_);
        }
    }

    const NormalisedProblem& problem_;
    Index usual_size_ = 0, most_size_ = 0;  // of a proposal, as far as the noise allows
    Vector bound_, Aty_, curvature_;        // for a target of unit norm
    double largest_;                        // of the correlations
    AdmmLanes lanes_;
    std::vector<Proposal> ready_;  // made, and not yet asked for
    std::int64_t n_made_ = 0;
};

}  // namespace

std::unique_ptr<Proposer> admm_proposer(const NormalisedProblem& problem, const Vector& target,
                                        Context& context) {
    Matrix A = problem.design.to_dense(context);
    Vector bound = problem.options.d / (problem.y_norm * target.norm());
    Vector norms(A.cols());
    for (Index j = 0; j < A.cols(); ++j)
        if ((norms[j] = A.col(j).norm()) > 0) A.col(j) /= norms[j];
    norms = problem.blocks.means(norms);
    bound = (norms.array() > 0).select(bound.cwiseProduct(norms), bound);
    return std::make_unique<AdmmProposer>(problem, A, std::move(bound), target, context);
}

}  // namespace mcps2::recovery
