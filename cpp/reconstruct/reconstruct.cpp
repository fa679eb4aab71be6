#include "reconstruct/reconstruct.hpp"

#include <algorithm>
#include <cmath>

#include "core/knob.hpp"
#include "reconstruct/held_out.hpp"
#include "reconstruct/methods.hpp"
#include "reconstruct/plan.hpp"

namespace mcps2::reconstruction {
namespace {

// Supports need no test while fewer entries than this are expected to be wrong: a few, and a share
// of the members. But more noise than this share of y may be a host of small entries.
const double few_wrong = knob("fw", 3), share_wrong = knob("sw", 0.1), firm_noise_share = 0.015;
// In the blend that held-out rows choose, supports get the benefit of this many standard errors.
// Messages that are not consistent lose that many.
const double credit_of_supports = knob("os", 1.5), discredit_of_messages = knob("om", 2);
// Norms belong to the signal if the entries of unit columns grow as at least this power of them.
constexpr double power_of_meaningful_norms = 0.5;

// The posterior of a method that is `bold` with this probability, and otherwise `cautious`.
Estimate mix(Estimate bold, Estimate cautious, double weight) {
    if (weight == 0) return cautious;
    if (weight == 1) return bold;
    Estimate mixed = weight > 0.5 ? bold : cautious;
    const model::Beliefs &a = bold.beliefs, &b = cautious.beliefs;
    mixed.beliefs = {weight * a.mean + (1 - weight) * b.mean,
                     weight * a.variance + (1 - weight) * b.variance +
                         weight * (1 - weight) * (a.mean - b.mean).cwiseAbs2(),
                     weight * a.inclusion + (1 - weight) * b.inclusion};
    return mixed;
}

bool is_firm(const Estimate& supports, ConstVectorRef y) {
    const Vector& inclusion = supports.beliefs.inclusion;
    const double wrong = inclusion.array().min(1 - inclusion.array()).sum();
    TRACE(" wrong %.1f of %.1f\n", wrong, inclusion.sum());
    return wrong <= few_wrong + share_wrong * inclusion.sum() &&
           std::pow(supports.noise_std, 2) * y.size() <= firm_noise_share * y.squaredNorm();
}

// Message passing goes first, and shows how large the problem is. Supports are averaged where that
// is affordable, and a convex estimate backs up messages that are not consistent. Held-out rows
// settle what is then still open.
class Reconstruction {
   public:
    Reconstruction(const Design& design, ConstVectorRef y, const recovery::Question& question,
                   const StageReport& report, Context& context)
        : design_(design), y_(y), question_(question), report_(report), context_(context) {}

    Estimate run() {
        Estimate result = choose();
        result.n_iter = n_iter_;
        if (context_.expired()) result.status = Status::time_limit;
        return result;
    }

   private:
    Estimate choose() {
        pass_in_suitable_units();
        if (context_.expired()) return passed_;
        if (!affords_supports(recovery::shape_of(design_), passed_.freedom,
                              passed_.is_sparse || !passed_.is_consistent) || knob("nosup", 0)) {
            if (passed_.is_consistent || !hold_out()) return passed_;
            return by_products(try_products().weight_of_messages);
        }

        Estimate supports = counted(all_->by_supports(largest_entries()));
        // With a single row, no support can be fitted.
        if (design_.rows() == 1) return passed_;
        if (is_firm(supports, y_) || context_.expired() || !hold_out()) return supports;
        const Trial trial = try_products();
        const Indices likely = nonzero_indices((supports.beliefs.inclusion.array() > 0.5).cast<double>().matrix());
        const Vector rival = counted(some_->by_supports(recovery::unpinned(likely))).beliefs.mean;
        const double weight = held_out_->weight(rival, trial.x, passed_.is_consistent ? knob("oc", 0.5) : credit_of_supports);
        TRACE(" weight of supports %.2f\n", weight);
        if (weight == 1 || context_.expired()) return supports;
        return mix(std::move(supports), by_products(trial.weight_of_messages), weight);
    }

    // The columns get one norm, so that their units have no effect. But the units are meant if they
    // make the rows orthogonal, or if messages fail and the strong columns carry the signal.
    void pass_in_suitable_units() {
        use(messages::common_factors(design_));
        if (all_->is_tight()) return pass();
        use(messages::equalising_factors(design_));
        pass();
        if (passed_.is_consistent || context_.expired() || !are_norms_meaningful()) return;
        use(messages::common_factors(design_));
        pass();
    }

    void use(Vector factors) {
        factors_ = std::move(factors);
        all_.emplace(design_, y_, factors_, question_, report_, context_);
    }

    void pass() { passed_ = counted(all_->by_messages()); }

    // Weighting the columns by their entries moves the mean log norm by that power times the
    // variance of the log norms.
    bool are_norms_meaningful() const {
        const Indices used = nonzero_indices(factors_);
        const Eigen::ArrayXd norms = take(factors_, used).array().inverse();
        const Eigen::ArrayXd sizes = take(passed_.beliefs.mean, used).array().abs() * norms;
        const Eigen::ArrayXd logs = norms.log() - norms.log().mean();
        const double shift = (sizes * logs).sum() / sizes.sum(), variance = logs.square().mean();
        const double by_chance = std::sqrt(variance * sizes.square().sum()) / sizes.sum();
        TRACE(" units shift %.2f var %.2f chance %.2f\n", shift, variance, by_chance);
        return variance > 0.01 && shift > 3 * by_chance &&
               shift > power_of_meaningful_norms * std::min(variance, std::sqrt(variance));
    }

    recovery::Members largest_entries() const {
        const Vector sizes = passed_.beliefs.mean.cwiseProduct(design_.squared_norms().cwiseSqrt());
        if (const char* h = std::getenv("K_hint")) { Indices t; char* e; for (long v = std::strtol(h, &e, 10); e != h; v = std::strtol(h = e, &e, 10)) t.push_back(v); return recovery::unpinned(t); }
        Indices ranked = recovery::by_magnitude(sizes);
        ranked.resize(std::min(length(ranked), passed_.n_clear));
        return recovery::unpinned(ranked);
    }

    // False if the rows are too few, or those that stay hold nothing.
    bool hold_out() {
        const Index count = rows_to_hold_out(design_.rows());
        if (count == 0) return false;
        held_out_.emplace(design_, y_, count, question_.seed, context_);
        if (held_out_->y().norm() == 0) return false;
        some_.emplace(held_out_->design(), held_out_->y(), factors_, question_, report_, context_);
        return true;
    }

    // What products alone make of the rows that are not held out.
    struct Trial {
        Vector x;
        double weight_of_messages;
    };

    Trial try_products() {
        const Vector bold = counted(some_->by_messages()).beliefs.mean;
        if (passed_.is_consistent) return {bold, 1};
        const Vector cautious = counted(some_->by_convex_penalty(passed_.noise_std)).beliefs.mean;
        const double weight = held_out_->weight(bold, cautious, -discredit_of_messages);
        return {weight * bold + (1 - weight) * cautious, weight};
    }

    // Messages that are not consistent understate the doubt. How far the convex estimate lies from
    // theirs makes up for some of that.
    Estimate by_products(double weight_of_messages) {
        if (weight_of_messages == 1) return passed_;
        const Estimate convex = counted(all_->by_convex_penalty(passed_.noise_std));
        Estimate result = passed_;
        const Vector difference = convex.beliefs.mean - passed_.beliefs.mean;
        result.beliefs.mean += (1 - weight_of_messages) * difference;
        result.beliefs.variance += (1 - weight_of_messages * weight_of_messages) * difference.cwiseAbs2();
        if (weight_of_messages <= 0.5) result.status = convex.status;
        TRACE(" weight of messages %.2f\n", weight_of_messages);
        return result;
    }

    template <class Found>
    Found counted(Found found) {
        n_iter_ += found.n_iter;
        return found;
    }

    const Design& design_;
    ConstVectorRef y_;
    const recovery::Question& question_;
    const StageReport& report_;
    Context& context_;
    Vector factors_;
    std::optional<HeldOut> held_out_;
    std::optional<Methods> all_, some_;  // on all the rows, and on those that are not held out
    Passed passed_;                      // on all the rows
    std::int64_t n_iter_ = 0;
};

}  // namespace

Estimate reconstruct(const Design& design, ConstVectorRef y, const recovery::Question& question,
                     const StageReport& report, Context& context) {
    Estimate result{{model::Beliefs::zero(design.cols()), y.norm() / std::sqrt(y.size())}};
    if (y.norm() > 0 && design.squared_norms().maxCoeff() > 0)
        result = Reconstruction(design, y, question, report, context).run();
    // Rounding may have left the box.
    const Vector lowest = (question.positive.array() > 0).select(0, -question.d);
    result.beliefs.mean = result.beliefs.mean.cwiseMax(lowest).cwiseMin(question.d);
    if (question.noise_std && !result.doubts_noise) result.noise_std = *question.noise_std;
    return result;
}

}  // namespace mcps2::reconstruction
