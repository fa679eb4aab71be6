#include "recover/task.hpp"

#include <stdexcept>

namespace mcps2::recovery {
namespace {

Indices forced_columns(const Design& design, const Vector& weights) {
    Indices forced;
    for (Index j = 0; j < design.cols(); ++j)
        if (weights[j] == 0 && design.squared_norms()[j] > 0) forced.push_back(j);
    return forced;
}

model::Knowledge knowledge(const Design& design, const Question& question, Index n_forced,
                           double y_norm) {
    const Index m = question.observations(design);
    if (n_forced > question.k.value_or(m))
        throw std::invalid_argument("weights is 0 for " + std::to_string(n_forced) +
                                    " columns, which are always included, but " +
                                    (question.k ? "k is smaller" : "A has fewer rows"));
    const Index n = (design.squared_norms().array() > 0).count();
    model::Knowledge known{question.rows.value_or(m), n_forced, n - n_forced, {}, {}};
    if (question.k) known.k = std::min(*question.k, n);
    if (question.noise_std) known.noise_variance = std::pow(*question.noise_std / y_norm, 2);
    return known;
}

// A reduction gets the search that its observations would.
Shape observed_shape(const Design& design, const Question& question) {
    Shape shape = shape_of(design);
    shape.rows = question.observations(design);
    const double ratio = static_cast<double>(shape.rows) / design.rows();
    shape.pass_cost *= ratio;
    shape.column_cost *= ratio;
    return shape;
}

}  // namespace

Members unpinned(const Indices& columns) {
    Members members;
    members.reserve(columns.size());
    for (const Index j : columns) members.push_back({j});
    return members;
}

Indices columns_of(const Members& members) {
    Indices columns;
    columns.reserve(members.size());
    for (const Member& member : members) columns.push_back(member.column);
    return columns;
}

bool have_same_columns(const Members& a, const Members& b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                      [](Member left, Member right) { return left.column == right.column; });
}

Shape shape_of(const Design& design) {
    return {design.rows(), design.cols(), design.pass_cost(), design.fetch_cost()};
}

Task::Task(const Design& A, ConstVectorRef measured, const Question& asked)
    : design(A),
      question(asked),
      y_norm(measured.norm()),
      y(measured / y_norm),
      forced(forced_columns(A, asked.weights)),
      known(knowledge(A, asked, length(forced), y_norm)),
      model(known),
      plan(observed_shape(A, asked), asked.effort) {
    const Index m = known.rows, n = known.n_forced + known.n_optional;
    // Two spare rows, because centred data have one fewer than they seem to.
    const Index spare = m - known.n_forced > 3 ? 2 : 1;
    most_fitted = std::max(known.n_forced, std::min(n, m - spare));
    usual_size = std::min(most_fitted, known.n_forced + plan.usual_size);
    if (known.k) {
        // The way to the best subset often leads through larger ones.
        usual_size = std::max(usual_size, std::min({*known.k + *known.k / 4 + 2, n, m}));
        most_fitted = std::max(most_fitted, usual_size);
    }
}

}  // namespace mcps2::recovery
