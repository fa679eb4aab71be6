#include "subsets/records.hpp"

#include <utility>

#include "search/fit/bounded_least_squares.hpp"

namespace mcps2::recovery {
namespace {

// A fall in the log of the RSS below this may be rounding.
constexpr double least_record_margin = 1e-10;
// The residual of x on unit columns has an error of up to this, times 1 + ‖x‖₁.
constexpr double residual_error = 4 * epsilon;

}  // namespace

Records::Records(const NormalisedProblem& problem, Context& context)
    : problem_(problem),
      context_(context),
      records_(*problem.known.k - problem.known.n_forced + 1),
      scores_(records_.size(), infinity),
      is_new_(records_.size(), false),
      columns_(problem.design.working_set()) {
    offer({}, 0);
}

// The SpikeAndSlab's cost given k, divided by half of the degrees of freedom. Exact fits tie.
double Records::score(Index size, double rss, double extra_weight) const {
    const double freedom = problem_.model.degrees_of_freedom(problem_.known.n_forced + size);
    return std::log(std::max(rss, model::Fit::rounding(0))) +
           2 * extra_weight * problem_.model.cost_per_weight() / freedom;
}

double Records::extra_weight(const Support& optional) const {
    double sum = 0;
    for (const Atom& atom : optional) sum += problem_.options.weights[atom.block] - 1;
    return sum;
}

bool Records::would_win(Index size, double score) const {
    return size <= largest_size() && score < scores_[size] - least_record_margin;
}

bool Records::offer(const Support& optional, double least_rss) {
    const Index size = length(optional);
    if (!would_win(size, score(size, least_rss, extra_weight(optional))) ||
        !fitted_.insert(blocks_of(optional)).second)
        return false;
    enter(fit(optional));
    return true;
}

bool Records::take_is_new(Index size) { return std::exchange(is_new_[size], false); }

// The columns that stay keep their coefficients, as a start.
void Records::hold(Indices wanted) {
    Indices kept;
    for (Index i = 0; i < columns_->size(); ++i) {
        const auto same = std::find(wanted.begin(), wanted.end(), columns_->indices()[i]);
        if (same == wanted.end()) continue;
        wanted.erase(same);
        kept.push_back(i);
    }
    columns_->update(kept, wanted, context_);
    x_ = take(x_, kept);
    x_.conservativeResizeLike(Vector::Zero(columns_->size()));
}

Record Records::fit(const Support& optional) {
    Indices wanted = blocks_of(optional);
    wanted.insert(wanted.end(), problem_.forced.begin(), problem_.forced.end());
    hold(std::move(wanted));

    Record record{{}, columns_->indices(), {}, 1};
    if (record.columns.empty()) return record;
    const Options& options = problem_.options;
    const Vector bound = take(options.d, record.columns) / problem_.y_norm;
    Solution solution =
        bounded_least_squares(*columns_, problem_.y, bound, take(options.positive, record.columns),
                              {}, std::move(x_), context_);
    x_ = std::move(solution.x);
    record.rss = 2 * solution.objective;

    double magnitude = 0;
    for (Index i = 0; i < x_.size(); ++i) {
        const bool is_on_bound = std::abs(x_[i]) >= bound[i];
        magnitude += std::abs(x_[i]) * columns_->norm(i);
        record.touches_box |= is_on_bound;
        if (x_[i] != 0 && options.weights[record.columns[i]] > 0)
            record.optional.push_back({record.columns[i], is_on_bound ? (x_[i] > 0 ? 1 : -1) : 0});
    }
    std::sort(record.optional.begin(), record.optional.end());
    record.x = x_;
    record.error = residual_error * (1 + magnitude);
    // Huge coefficients do not make a fit exact that leaves half the digits of y.
    record.is_exact = record.rss <= std::min(model::Fit::rounding(magnitude), epsilon);
    return record;
}

// It competes at its own size and at all larger ones, where a tie goes to the smaller subset. To
// win, it must be better by more than its rounding error.
void Records::enter(const Record& record) {
    const Index own_size = length(record.optional);
    const double weight = extra_weight(record.optional);
    bool is_first = true;
    for (Index size = own_size; size <= largest_size(); ++size) {
        const double reached = score(size, record.is_exact ? 0 : record.rss, weight);
        const bool wins_tie =
            reached <= scores_[size] && own_size < length(records_[size].optional);
        const double worst = std::pow(std::sqrt(record.rss) + record.error, 2);
        if (!would_win(size, record.is_exact ? reached : score(size, worst, weight)) && !wins_tie)
            continue;
        records_[size] = record;
        scores_[size] = reached;
        is_new_[size] = std::exchange(is_first, false);
    }
}

}  // namespace mcps2::recovery
