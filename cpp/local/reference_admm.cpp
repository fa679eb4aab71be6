#include "local/reference_admm.hpp"

#include <sstream>
#include <stdexcept>

#include "local/admm_loop.hpp"
#include "local/face.hpp"

namespace mcps2 {
namespace {

// Up to here the factorisation is the paper's n × n one. Beyond, Woodbury's identity gives the
// same iterates in far less memory.
constexpr Index largest_direct_order = 2000;

double default_rho(const Design& design, const Penalty& penalty) {
    const double rho = std::max(design.squared_norms().mean(), 8 * penalty.curvature.maxCoeff());
    return rho > 0 ? rho : 1;
}

[[noreturn]] void refuse_rho(double rho, const char* consequence, double suggestion) {
    std::ostringstream message;
    message << "rho = " << rho << " " << consequence << "; it must be well above lam, such as the "
            << "default of " << suggestion;
    throw std::invalid_argument(message.str());
}

// Decides whether z deserves the status "converged".
class StoppingTest {
   public:
    StoppingTest(const Columns& columns, const Penalty& penalty, ConstVectorRef y, double tol,
                 Context& context)
        : columns_(columns),
          penalty_(penalty),
          y_(y),
          tolerance_(tol, y.norm()),
          g_(columns.size()),
          face_(columns, penalty, tolerance_, z_, r_, context) {}

    double objective(const Vector& z) {
        columns_.residual(y_, z, r_);
        return 0.5 * r_.squaredNorm() + penalty_.value(z);
    }

    bool passes(const Vector& z) {
        columns_.residual(y_, z, r_);
        columns_.correlate(r_, g_);
        tolerance_.track(columns_, z);
        was_stationary_ = tolerance_.is_stationary(columns_, penalty_, z, g_);
        if (!was_stationary_) return false;
        // The same signs mean the same saddle as last time, unless a bound has been reached.
        const auto on_same_face = [&] {
            for (Index j = 0; j < z.size(); ++j)
                if (penalty_[j].is_free(z[j]) ? !penalty_[j].is_free(z_[j]) : z[j] != z_[j])
                    return false;
            return true;
        };
        if (z_.size() > 0 && on_same_face()) return false;
        z_ = z;
        return !face_.is_saddle(g_);
    }

    // Of the last z tested. If that one did not pass, it is a saddle.
    bool was_stationary() const { return was_stationary_; }

   private:
    const Columns& columns_;
    const Penalty& penalty_;
    ConstVectorRef y_;
    Tolerance tolerance_;
    Vector z_, r_, g_;
    Face face_;
    bool was_stationary_ = false;
};

}  // namespace

AdmmSolution reference_admm(const Design& design, const Penalty& penalty, ConstVectorRef y,
                            const Vector& Aty, const AdmmSettings& settings, Context& context) {
    constexpr int steps_between_tests = 5;
    const Index n = design.cols();
    DenseColumns columns(design);
    columns.update({}, first_indices(n), context);

    AdmmSolution result;
    const double suggestion = default_rho(design, penalty);
    const double rho = result.rho = settings.rho.value_or(suggestion);
    const bool direct = n <= largest_direct_order || rho <= penalty.curvature.maxCoeff();
    const Factor factor(columns.matrix(), rho - penalty.curvature.array(),
                        direct ? Factor::Form::direct : Factor::smaller_form(columns.matrix()),
                        context);
    if (!factor.is_definite())
        refuse_rho(rho, "leaves A'A + (rho - lam)I indefinite or singular", suggestion);

    AdmmLoop loop(factor, rho, penalty, Aty, design.rows());
    if (settings.z0.size()) loop.z = settings.z0;
    if (settings.u0.size()) loop.u = settings.u0;
    StoppingTest test(columns, penalty, y, settings.tol, context);
    Budget budget(settings.max_iter, context);
    while (budget.spend()) {
        loop.step();
        if (settings.keep_history) {
            result.objectives.push_back(test.objective(loop.z));
            result.primal_residuals.push_back((loop.x - loop.z).norm());
            result.dual_residuals.push_back(rho * (loop.z - loop.previous_z).norm());
        }
        if (budget.used() % steps_between_tests != 0 && budget.used() < settings.max_iter) continue;
        if (!(loop.u.cwiseAbs().sum() < 1e250)) refuse_rho(rho, "makes ADMM diverge", suggestion);
        if (settings.tol > 0 && test.passes(loop.z)) {
            result.status = Status::converged;
            break;
        }
    }
    if (result.status != Status::converged)
        result.status = test.was_stationary() && budget.status() == Status::max_iter
                            ? Status::stalled
                            : budget.status();
    result.objective = test.objective(loop.z);
    result.n_iter = budget.used();
    result.x = std::move(loop.z);
    result.u = std::move(loop.u);
    return result;
}

}  // namespace mcps2
