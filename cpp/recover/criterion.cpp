#include "recover/criterion.hpp"

namespace mcps2::recovery {
namespace {

constexpr double pi = 3.14159265358979323846;

// The price of concluding that the caller's bound is wrong.
constexpr double cost_of_doubting_box = 10;

// std::lgamma writes to a global variable, so threads may not call it. Here 2x is an integer.
double log_gamma(double x) {
    double shift = 0;
    for (; x < 16; ++x) shift += std::log(x);
    return (x - 0.5) * std::log(x) - x + 0.5 * std::log(2 * pi) + 1 / (12 * x) - shift;
}

// Where no bound is known: enough for every coefficient, and for the members to explain y in
// equal shares, with a little to spare.
double fallback_bound(const SubsetFit& fit) {
    const Index count = fit.size() - fit.n_forced();
    const double share =
        std::sqrt(fit.forced_only_rss() * std::min(1.0, 2.0 / std::max<Index>(count, 1)));
    return count > 0 ? std::max(share, fit.coefficients().tail(count).cwiseAbs().maxCoeff())
                     : share;
}

// Of the prior. A bound far beyond the coefficients says nothing about them.
double width(const Pool& pool, Index j, double fallback) {
    const double bound = pool.bound[j];
    return (2 - pool.positive[j]) *
           (std::isfinite(bound) ? std::min(bound, 3 * fallback) : fallback);
}

}  // namespace

Criterion::Criterion(const Task& task) : task_(task), log_n_(std::log(task.n_optional + 1.0)) {
    double log_choices = 0;
    for (Index size = 0; size <= task.largest_size + 1; ++size) {
        const double chosen = size - length(task.forced), nu = degrees_of_freedom(size);
        if (chosen > 0)
            log_choices += std::log(std::max(task.n_optional - chosen + 1, 1.0) / chosen);
        log_choices_.push_back(log_choices);
        const double prior = log_choices + 1.5 * std::log1p(std::max(chosen, 0.0));
        size_cost_.push_back(task.k ? 0 : 0.5 * nu * std::log(pi) - log_gamma(0.5 * nu) + prior);
    }
}

double Criterion::fit_cost(Index size, double rss) const {
    return 0.5 * degrees_of_freedom(task_.k.value_or(size)) * std::log(rss) + size_cost_[size];
}

// A weight of w makes a column n^(w − 1) times less likely.
double Criterion::preference(double weight) const { return (weight - 1) * log_n_; }

double Criterion::cost(const SubsetFit& fit) const {
    const Pool& pool = fit.pool();
    const double nu = degrees_of_freedom(fit.size()), variance = fit.rss() / nu;
    const double fallback = fallback_bound(fit);
    double total = fit_cost(fit.size(), fit.rss()) + (task_.k ? 0 : 0.5 * fit.log_determinant());
    // Squared standard scores of the coefficients that are too large, and of the negative ones.
    double beyond = 0, negative = 0, stretch = 1;
    for (Index i = 0; i < fit.size(); ++i) {
        const Index j = fit.members()[i];
        const double x = fit.coefficients()[i], bound = pool.bound[j];
        const double spread = variance * std::max(fit.variance_factor(i), 1.0);
        if (pool.positive[j] > 0 && x < 0) {
            negative += x * x / spread;
        } else if (std::abs(x) > bound) {
            beyond += std::pow(std::abs(x) - bound, 2) / spread;
            stretch = std::max(stretch, std::abs(x) / bound);
        }
        if (i < fit.n_forced()) continue;
        total += preference(pool.weights[j]);
        // A posterior that is wider than the box gains nothing by its width.
        if (!task_.k)
            total += 0.5 * std::log(std::pow(width(pool, j, fallback), 2) + 2 * pi * spread);
    }
    if (negative > 0) total += 0.5 * nu * std::log1p(negative / nu);
    if (beyond > 0)
        total += std::min(0.5 * nu * std::log1p(beyond / nu),
                          cost_of_doubting_box + fit.size() * std::log(stretch));
    return std::isnan(total) ? infinity : total;
}

bool Criterion::contradicts_box(const SubsetFit& fit) const {
    const double nu = degrees_of_freedom(fit.size());
    for (Index i = 0; i < fit.size(); ++i) {
        const double excess = fit.magnitude(i) - fit.pool().bound[fit.members()[i]];
        if (excess <= 0) continue;
        // Roughly the log of Student's tail, against a level of 1 in 1,000 for all coefficients.
        const double relative_loss = excess * excess / (fit.rss() * fit.variance_factor(i));
        if (0.5 * nu * std::log1p(relative_loss) > 5 + std::log(fit.size())) return true;
    }
    return false;
}

// To the wrong columns y is noise. Without k they are together about as likely as the empty
// support, and a few times that if they outnumber the rows. With k each subset fits a little
// better than the empty one.
double Criterion::cost_of_chance(double forced_only_rss, double forced_only_cost) const {
    if (!task_.k)
        return forced_only_cost - (task_.n_optional > task_.design.rows() ? std::log(4.0) : 0);
    return fit_cost(*task_.k, forced_only_rss) - log_choices_[*task_.k] - 0.5 * *task_.k;
}

Criterion::Neighbours Criterion::neighbours(SubsetFit& fit) const {
    const Pool& pool = fit.pool();
    const Index size = fit.size();
    const double own = fit_cost(size, fit.rss()), fallback = fallback_bound(fit);
    const double blur = 2 * pi * fit.rss() / degrees_of_freedom(size), floor = fit.rss_floor();
    const auto column_cost = [&](Index j, double distance) {
        const double volume = std::pow(width(pool, j, fallback), 2) * distance + blur;
        return preference(pool.weights[j]) + (task_.k ? 0 : 0.5 * std::log(volume));
    };
    // The sum over the columns that could enter once `member` has left and saved its cost.
    const auto entrants = [&](Index member, double saved) {
        const SubsetFit::Outlook outlook = fit.outlook(member, true);
        const Index new_size = size + (member < 0);
        // Below this a predicted residual is cancellation.
        const double noise = std::max(floor, member < 0 ? 0 : 1e-13 * outlook.rss);
        const double hopeless = fit.rss() * std::exp(80 / degrees_of_freedom(size)) + noise;
        double sum = 0;
        for (Index j = 0; j < pool.size(); ++j) {
            const double rss = outlook.rss - outlook.gain[j];
            if (!(outlook.gain[j] > 0) || rss > hopeless) continue;
            const double cost = fit_cost(new_size, rss > noise ? rss : fit.rss());
            const double odds =
                std::exp(std::min(own + saved - cost - column_cost(j, outlook.distance[j]), 0.0));
            sum = member < 0 ? std::max(sum, odds) : sum + odds;
        }
        return sum;
    };

    Neighbours result;
    if (!task_.k && size < task_.largest_size) result.adding = entrants(-1, 0);
    for (Index i = fit.n_forced(); i < size; ++i) {
        const double distance = 1 / std::max(fit.variance_factor(i), 1.0);
        const double saved = column_cost(fit.members()[i], distance);
        result.losing += entrants(i, saved);
        const double rss = fit.rss() + std::pow(fit.coefficients()[i], 2) * distance;
        if (!task_.k)
            result.losing += std::exp(std::min(own + saved - fit_cost(size - 1, rss), 0.0));
    }
    return result;
}

}  // namespace mcps2::recovery
