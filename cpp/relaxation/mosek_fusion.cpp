#include "relaxation/mosek_fusion.hpp"

#include <fusion.h>

namespace mcps2::fusion {
namespace {

using namespace mosek::fusion;
using monty::new_array_ptr;

void set_parameter(Model::t model, const Parameters::value_type& parameter) try {
    std::visit([&](const auto& value) { model->setSolverParam(parameter.first, value); },
               parameter.second);
} catch (const std::runtime_error& error) {
    throw Error("the parameter " + parameter.first + " was refused: " + error.what());
}

// Builds the model, hands it to `use` with its variable and its constraint, and disposes of it.
template <class Use>
auto with_model(const Form& form, const LateParameters& parameters, const Use& use) try {
    Model::t model = new Model("mcps2");
    const auto disposal = monty::finally([&] { model->dispose(); });
    const int square = form.order * form.order, size = static_cast<int>(form.cost.size());
    Variable::t Y = model->variable("Y", Domain::inPSDCone(form.order));
    Variable::t s = model->variable("s", size - square, Domain::greaterThan(0.0));
    Variable::t q = Var::vstack(Y->reshape(square), s);
    Matrix::t E = Matrix::sparse(static_cast<int>(form.rhs.size()), size, new_array_ptr(form.rows),
                                 new_array_ptr(form.columns), new_array_ptr(form.values));
    Constraint::t moments =
        model->constraint("moments", Expr::mul(E, q), Domain::equalsTo(new_array_ptr(form.rhs)));
    model->objective(ObjectiveSense::Minimize, Expr::dot(new_array_ptr(form.cost), q));
    for (const auto& parameter : parameters()) set_parameter(model, parameter);
    return use(model, q, moments);
} catch (const std::runtime_error& error) {
    // The only base that MOSEK's exceptions share. A missing licence is no FusionException.
    throw Error(error.what());
}

// A point that is merely not optimal still serves, since the core certifies the bound.
bool is_point(SolutionStatus status) {
    return status == SolutionStatus::Optimal || status == SolutionStatus::Feasible ||
           status == SolutionStatus::Unknown;
}

}  // namespace

void write_task(const Form& form, const Parameters& parameters, const std::string& path) {
    with_model(
        form, [&] { return parameters; },
        [&](Model::t model, Variable::t, Constraint::t) { model->writeTask(path); });
}

Reply solve(const Form& form, const LateParameters& parameters,
            const std::function<bool()>& should_stop) {
    return with_model(form, parameters, [&](Model::t model, Variable::t q, Constraint::t moments) {
        model->setCallbackHandler([&](MSKcallbackcodee) { return should_stop() ? 1 : 0; });
        model->solve();
        model->acceptedSolutionStatus(AccSolutionStatus::Anything);
        Reply reply{{},
                    {},
                    model->getSolverIntInfo("optimizeResponse"),
                    model->getSolverIntInfo("intpntIter")};
        if (is_point(model->getPrimalSolutionStatus()) &&
            is_point(model->getDualSolutionStatus())) {
            const auto levels = q->level(), duals = moments->dual();
            reply.q.assign(levels->raw(), levels->raw() + levels->size());
            reply.multipliers.assign(duals->raw(), duals->raw() + duals->size());
        }
        return reply;
    });
}

}  // namespace mcps2::fusion
