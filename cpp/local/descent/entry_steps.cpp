// The Steps of single entries: coordinate descent with residual updates and Anderson acceleration,
// and a FaceSolver.
#include <utility>

#include "local/descent/anderson.hpp"
#include "local/descent/steps.hpp"
#include "local/face/face_solver.hpp"

namespace mcps2 {
namespace {

class EntrySteps final : public Steps {
   public:
    EntrySteps(const Columns& columns, const Penalty& penalty, ConstVectorRef y, double tol,
               Vector& x, Context& context)
        : Steps(columns, penalty, y, tol, x),
          context_(context),
          face_(columns, penalty, tolerance, x, r, context) {
        refresh();
    }

    Sweep sweep(bool nonzeros_only) override {
        Sweep result;
        step_.setZero(x_.size());
        visited_.clear();
        for (Index j = 0; j < x_.size(); ++j)
            if (!nonzeros_only || x_[j] != 0) visited_.push_back(j);
        columns_.sweep(visited_, [&](Index j, double g) { return move(j, g, result); }, r);
        if (!result.within_tolerance) extrapolate();
        return result;
    }

    void restart() override { anderson_.reset(); }

    bool solve_face() override {
        restart();
        return face_.minimise();
    }

    double face_cost() const override { return face_.cost(); }

    void refresh() override {
        columns_.residual(y_, x_, r);
        tolerance.track(columns_, x_);
    }

    bool is_stationary() override {
        columns_.correlate(r, g_);
        return tolerance.is_stationary(columns_, penalty_, x_, g_);
    }

    bool is_saddle() override { return face_.is_saddle(g_); }
    bool leave_saddle() override { return face_.leave_saddle(g_); }

   private:
    // Minimises over entry j, whose correlation is g. Returns by how much it fell.
    double move(Index j, double g, Sweep& sweep) {
        const double moved = penalty_[j].minimise(x_[j], g, columns_.squared_norm(j));
        if (moved == x_[j]) return 0;
        const double allowed = tolerance.allowed(penalty_.slope[j], columns_.norm(j), x_[j]);
        if (std::abs(penalty_[j].violation(x_[j], g)) <= negligible_share * allowed && moved != 0)
            return 0;
        step_[j] = columns_.norm(j) * (moved - x_[j]);
        sweep.largest_step = std::max(sweep.largest_step, std::abs(step_[j]));
        sweep.within_tolerance = false;
        return std::exchange(x_[j], moved) - moved;
    }

    // The extrapolated point is held on the face of x, and replaces x if its objective is lower.
    void extrapolate() {
        extrapolated_ = x_;
        image_ = r;
        if (!anderson_.extrapolate(step_, extrapolated_, image_, context_)) return;
        double change = 0;
        for (Index j = 0; j < x_.size(); ++j) {
            const EntryPenalty term = penalty_[j];
            const double free = extrapolated_[j];
            const bool stays_zero = term.slope > 0 && !(free * x_[j] > 0);
            const double held = extrapolated_[j] = term.clip(stays_zero ? 0 : free);
            if (held != free) columns_.add(j, free - held, image_);
            const double from = std::abs(x_[j]), to = std::abs(held);
            change += (to - from) * (term.slope - 0.5 * term.curvature * (from + to));
        }
        if (!(change + 0.5 * (image_ - r).dot(image_ + r) < 0)) return;
        x_.swap(extrapolated_);
        r.swap(image_);
    }

    Context& context_;
    FaceSolver face_;
    AndersonAcceleration anderson_;
    Indices visited_;
    Vector step_, extrapolated_, image_;  // scratch
};

}  // namespace

std::unique_ptr<Steps> entry_steps(const Columns& columns, const Penalty& penalty, ConstVectorRef y,
                                   double tol, Vector& x, Context& context) {
    return std::make_unique<EntrySteps>(columns, penalty, y, tol, x, context);
}

}  // namespace mcps2
