// Mehrotra's predictor and corrector, along the direction of Helmberg, Kojima and Monteiro.
// The dual slack is always S = cost + w for an arrow w, so every iterate carries a bound.
#include "relaxation/interior_point.hpp"

#include "core/linalg.hpp"
#include "relaxation/arrow.hpp"
#include "relaxation/certificate.hpp"
#include "relaxation/start.hpp"
#include "relaxation/step_length.hpp"

namespace mcps2::relaxation {
namespace {

// Rounding has taken over when this many iterations fail to lower the gap by a tenth.
constexpr int most_idle_early = 30, most_idle_near_the_end = 6;
constexpr int most_backtracks = 30;

class InteriorPoint {
   public:
    InteriorPoint(const Relaxation& relaxation, Start start, Context& context)
        : relaxation_(relaxation),
          context_(context),
          n_(relaxation.size()),
          w_(std::move(start.w)),
          mixtures_(std::move(start.mixtures)),
          schur_(2 * n_ + 1, 2 * n_ + 1) {
        for (Matrix* matrix : {&Y_, &Y_factor_, &S_factor_, &Z_, &dY_, &K_, &work_})
            matrix->setZero(n_ + 1, n_ + 1);
        add_arrow(relaxation.cost, w_, S_factor_);
        factorise_start(S_factor_, context_);
        cholesky_inverse(S_factor_, work_, Z_, context_);
        Y_ = start.mu * Z_;
        Y_.diagonal() *= 1 + relaxation.rounding;
        Y_factor_ = Y_;
        factorise_start(Y_factor_, context_);
    }

    Relaxed run(double tol, Budget& budget) {
        Relaxed best;
        double least_gap = infinity;
        for (int idle = 0;; ++idle) {
            best.bound = std::max(best.bound, bound_from_factor(relaxation_, w_, S_factor_));
            const double gap = duality_gap(), margin = rounding_margin();
            if (gap < 0.9 * least_gap) idle = 0;
            if (gap < least_gap || best.v.size() == 0) {
                least_gap = gap;
                best.v = Y_.col(n_).head(n_) / Y_(n_, n_);
                best.error = gap + margin;
            }
            if (gap <= tol * best.bound || gap <= 0.1 * std::max(margin, epsilon)) break;
            if (idle >= (least_gap < 1e-3 ? most_idle_near_the_end : most_idle_early)) break;
            if (!budget.spend()) {
                best.status = budget.status();
                break;
            }
            if (!iterate()) {
                if (context_.expired()) best.status = Status::time_limit;
                break;
            }
            ++best.n_iter;
        }
        return best;
    }

   private:
    struct Steps {
        double primal, dual;
    };

    // ⟨S, X⟩.
    double pair_with_slack(const Matrix& X) const {
        return relaxation_.cost.cwiseProduct(X).sum() + w_.dot(arrow_entries(X));
    }

    // The complementarity, plus what the primal point's infeasibility could be worth.
    double duality_gap() {
        complementarity_ = std::abs(pair_with_slack(Y_)) + mixtures_.complementarity();
        const Vector violation = arrow_entries(Y_) - mixtures_.moments();
        return complementarity_ + violation.cwiseProduct(w_).lpNorm<1>() + mixtures_.sum_error();
    }

    // What lowering the cost's diagonal takes from the relaxation's value.
    double rounding_margin() const {
        return relaxation_.rounding * relaxation_.cost.diagonal().dot(Y_.diagonal());
    }

    // False if rounding leaves no step to take, or if time runs out.
    bool iterate() {
        mixtures_.linearise();
        if (!factorise_schur_complement()) return false;
        const double mu = complementarity_ / static_cast<double>(n_ + 1 + mixtures_.size());

        K_.setZero();
        if (!find_direction(0, 0)) return false;
        const Steps trial = longest_steps(1, 0.15);
        const double shortest = std::min(trial.primal, trial.dual);
        const double fall = std::clamp(complementarity_after(trial) / complementarity_, 0.0, 1.0);
        const double centring = std::pow(fall, std::max(1.5, 3 * shortest * shortest));

        // The second-order term describes a full step, and misleads after a very short one.
        const double trust = std::min(1.0, 10 * trial.primal * trial.dual);
        K_.setZero();
        add_arrow_product(trust * dw_, dY_, K_);
        if (!find_direction(centring * mu, trust)) return false;
        const double fraction = 0.85 + 0.14 * shortest;  // of the way to the boundary
        const Steps longest = longest_steps(1 / fraction, 0.02);
        return move({fraction * longest.primal, fraction * longest.dual});
    }

    // Near a degenerate solution it is singular to working precision, and needs a small ridge.
    bool factorise_schur_complement() {
        for (const double ridge : {0.0, 1e-14, 1e-12, 1e-10, 1e-8}) {
            arrow_schur_complement(Y_, Z_, schur_);
            mixtures_.add_to_schur_complement(schur_);
            schur_.diagonal() *= 1 + ridge;
            if (cholesky(schur_, context_)) return true;
        }
        return false;
    }

    // Newton's direction towards S·Y = mu·I. On entry K holds the second-order term,
    // trust·dS·dY.
    bool find_direction(double mu, double trust) {
        dw_ = -mixtures_.aim(mu, trust);
        if (trust > 0) dw_ += mu * arrow_entries(Z_) - arrow_entries_of_product(Z_, K_);
        cholesky_solve(schur_, dw_);
        if (!dw_.allFinite() || context_.expired()) return false;
        mixtures_.set_direction(dw_);
        add_arrow_product(dw_, Y_, K_);
        product(Z_, K_, work_, context_);
        dY_ = mu * Z_ - Y_ - 0.5 * (work_ + work_.transpose());
        return true;
    }

    Steps longest_steps(double cap, double accuracy) const {
        const double primal = std::min(cap, mixtures_.longest_primal_step());
        const double dual = std::min(cap, mixtures_.longest_dual_step());
        return {longest_primal_step(Y_factor_, dY_, primal, accuracy, context_),
                longest_dual_step(Z_, dw_, dual, accuracy, context_)};
    }

    double complementarity_after(Steps steps) {
        work_ = Y_ + steps.primal * dY_;
        return pair_with_slack(work_) + steps.dual * dw_.dot(arrow_entries(work_)) +
               mixtures_.complementarity(steps.primal, steps.dual);
    }

    // Shortens `step` until the matrix that `form` puts in `factor` is definite.
    template <class Form>
    bool backtrack(double& step, Matrix& factor, const Form& form) {
        for (int attempt = 0; attempt < most_backtracks && step > 0; ++attempt, step *= 0.8) {
            form();
            if (cholesky(factor, context_)) return true;
        }
        return false;
    }

    bool move(Steps steps) {
        Vector w;
        const auto form_primal = [&] { Y_factor_ = Y_ + steps.primal * dY_; };
        const auto form_dual = [&] {
            w = w_ + steps.dual * dw_;
            add_arrow(relaxation_.cost, w, S_factor_);
        };
        if (!backtrack(steps.primal, Y_factor_, form_primal)) return false;
        if (!backtrack(steps.dual, S_factor_, form_dual)) return false;
        Y_ += steps.primal * dY_;
        w_ = std::move(w);
        mixtures_.move(steps.primal, steps.dual);
        cholesky_inverse(S_factor_, work_, Z_, context_);
        return true;
    }

    const Relaxation& relaxation_;
    Context& context_;
    Index n_;
    Vector w_, dw_;
    Mixtures mixtures_;
    Matrix Y_, Y_factor_, S_factor_, Z_;  // Z = S⁻¹
    Matrix dY_, K_, work_, schur_;
    double complementarity_ = infinity;
};

}  // namespace

Relaxed interior_point(const Relaxation& relaxation, double tol, std::int64_t max_iter,
                       Context& context) {
    Budget budget(max_iter, context);
    return InteriorPoint(relaxation, Start(relaxation, context), context).run(tol, budget);
}

}  // namespace mcps2::relaxation
