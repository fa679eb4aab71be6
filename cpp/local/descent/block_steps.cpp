// The Steps of blocks: block coordinate descent on the columns with Anderson acceleration, and
// BlockNewton on the Gram matrix of the non-zero blocks.
#include "local/descent/anderson.hpp"
#include "local/descent/block_newton.hpp"
#include "local/descent/steps.hpp"
#include "local/rules/cost_model.hpp"

namespace mcps2 {
namespace {

class BlockSteps final : public Steps {
   public:
    BlockSteps(const Columns& columns, const Penalty& penalty, ConstVectorRef y, double tol,
               Vector& x, Context& context)
        : Steps(columns, penalty, y, tol, x),
          blocks_(penalty.blocks),
          context_(context),
          norms_(Vector::Zero(penalty.size())),
          grams_(penalty.size()),
          minimiser_(penalty, tolerance, norms_, context) {
        for (Index b = 0; b < penalty.size(); ++b)
            for (Index j = 0; j < blocks_.width(b); ++j)
                norms_[b] += columns.squared_norm(blocks_.first(b) + j);
        norms_ = norms_.cwiseSqrt();
        refresh();
    }

    Sweep sweep(bool nonzeros_only) override {
        Sweep result;
        before_ = x_;
        for (Index b = 0; b < penalty_.size(); ++b) {
            if (nonzeros_only && is_zero(b)) continue;
            columns_.correlate_run(run(b), r, blocks_.of(g_, b).data(), context_);
            if (minimiser_.is_nearly_stationary(b, x_, g_)) continue;
            result.largest_step = std::max(result.largest_step, update_block(b));
        }
        result.within_tolerance = result.largest_step == 0;
        if (!result.within_tolerance) extrapolate();
        return result;
    }

    void restart() override { anderson_.reset(); }

    bool solve_face() override {
        restart();
        return on_face(nonzeros(), [](BlockNewton& face) { return face.minimise(); });
    }

    double face_cost() const override {
        const Indices positions = blocks_.columns(nonzeros());
        const double order = length(positions);
        const double share = std::min(1.0, 2 * (1 - columns_.cached_fraction(positions)));
        return block_newton_cost(order, blocks_.signals(), share * columns_.column_cost());
    }

    void refresh() override {
        r = y_;
        subtract(nonzeros(), x_);
        tolerance.track(norms_.dot(blocks_.norms(x_)));
    }

    bool is_stationary() override {
        columns_.correlate_run({0, columns_.size()}, r, g_.data(), context_);
        return tolerance.is_stationary(norms_, penalty_, x_, g_);
    }

    bool is_saddle() override {
        if (penalty_.is_convex()) return false;
        return on_face(nonzeros_and_ties(), [](BlockNewton& face) { return face.is_saddle(); });
    }

    bool leave_saddle() override {
        return on_face(nonzeros_and_ties(), [](BlockNewton& face) { return face.leave_saddle(); });
    }

   private:
    Columns::Run run(Index b) const { return {blocks_.first(b), blocks_.width(b)}; }
    bool is_zero(Index b) const { return (blocks_.of(x_, b).array() == 0).all(); }

    Indices nonzeros() const {
        Indices found;
        found.reserve(penalty_.size());
        for (Index b = 0; b < penalty_.size(); ++b)
            if (!is_zero(b)) found.push_back(b);
        return found;
    }

    // The non-zero blocks, and the zero ones that can move at no first-order cost.
    Indices nonzeros_and_ties() const {
        Indices found;
        for (Index b = 0; b < penalty_.size(); ++b)
            if (!is_zero(b) ||
                penalty_.violation(b, x_, g_) >= -tolerance.allowed(penalty_.slope[b], norms_[b]))
                found.push_back(b);
        return found;
    }

    // Minimises over block b, and returns about how far Ax moved. The block is treated as
    // orthogonal until a step shows that it is not. Only then is its Gram matrix computed.
    double update_block(Index b) {
        if (grams_[b].size() == 0) minimiser_.propose_as_orthogonal(b, x_, g_);
        if (grams_[b].size() == 0 && !blocks_.is_orthogonal(b)) {
            image_.setZero(r.size());
            columns_.subtract_run(run(b), minimiser_.change(), image_, context_);
            if (minimiser_.is_accurate(image_.squaredNorm())) {
                r += image_;
                return minimiser_.accept(x_);
            }
            grams_[b] = symmetric_gram(columns_, blocks_.columns({b}), context_);
        }
        if (grams_[b].size() > 0) minimiser_.propose(b, grams_[b], x_, g_);
        columns_.subtract_run(run(b), minimiser_.change(), r, context_);
        return minimiser_.accept(x_);
    }

    // Follows a sweep that started at before_. In the extrapolated point, a block that was zero or
    // has passed through zero is set to zero, and all are projected onto the box. The point
    // replaces x if its objective is lower.
    void extrapolate() {
        before_ = x_ - before_;
        for (Index b = 0; b < penalty_.size(); ++b) blocks_.of(before_, b) *= norms_[b];
        extrapolated_ = x_;
        image_ = r;
        if (!anderson_.extrapolate(before_, extrapolated_, image_, context_)) return;
        before_ = extrapolated_;
        for (Index b = 0; b < penalty_.size(); ++b) {
            BlockPenalty::Entries own = blocks_.of(extrapolated_, b),
                                  change = blocks_.of(before_, b);
            if (penalty_.slope[b] > 0 && !(own.dot(blocks_.of(x_, b)) > 0)) own.setZero();
            penalty_.block(b).project(own);
            change = own - change;
            if (change.squaredNorm() > 0)
                columns_.subtract_run(run(b), change.data(), image_, context_);
        }
        if (!(penalty_.change(x_, extrapolated_) + 0.5 * (image_ - r).dot(image_ + r) < 0)) return;
        x_ = extrapolated_;
        r.swap(image_);
    }

    // Calls visit(run, first entry) for each run of adjacent columns in these ascending blocks.
    template <class Visit>
    void for_runs(const Indices& chosen, const Visit& visit) const {
        for (Index i = 0; i < length(chosen);) {
            Columns::Run joined = run(chosen[i]);
            while (++i < length(chosen) && chosen[i] == chosen[i - 1] + 1)
                joined.count += blocks_.width(chosen[i]);
            visit(joined, joined.first * blocks_.signals());
        }
    }

    // r −= Av, on the chosen blocks.
    void subtract(const Indices& chosen, const Vector& v) {
        for_runs(chosen, [&](Columns::Run joined, Index entry) {
            columns_.subtract_run(joined, v.data() + entry, r, context_);
        });
    }

    // Sets up BlockNewton on these blocks, applies the action, and takes over its x. Returns the
    // result of the action.
    bool on_face(const Indices& members, bool (*action)(BlockNewton&)) {
        for_runs(members, [&](Columns::Run joined, Index entry) {
            columns_.correlate_run(joined, r, g_.data() + entry, context_);
        });
        const Indices entries = blocks_.entries(members);
        const Vector before = take(x_, entries);
        BlockNewton face(symmetric_gram(columns_, blocks_.columns(members), context_),
                         penalty_.subset(members), tolerance, take(norms_, members), before,
                         take(g_, entries), context_);
        const bool answer = action(face);
        if (face.x() == before) return answer;
        Vector change(x_.size());
        put(face.x() - before, entries, change);
        put(face.x(), entries, x_);
        subtract(members, change);
        return answer;
    }

    const Blocks& blocks_;
    Context& context_;
    Vector norms_;               // of each block's columns together
    std::vector<Matrix> grams_;  // of the blocks that have needed theirs
    BlockMinimiser minimiser_;
    AndersonAcceleration anderson_;
    Vector before_, extrapolated_, image_;  // scratch
};

}  // namespace

std::unique_ptr<Steps> block_steps(const Columns& columns, const Penalty& penalty, ConstVectorRef y,
                                   double tol, Vector& x, Context& context) {
    return std::make_unique<BlockSteps>(columns, penalty, y, tol, x, context);
}

}  // namespace mcps2
