#include "local/product_face.hpp"

#include "core/random.hpp"

namespace mcps2 {
namespace {

// Conjugate gradients on H·v = b, with H = AᵀA − diag(curvature) on some coordinates.
class ConjugateGradients {
   public:
    ConjugateGradients(const ProductProblem& problem, const Coordinates& moving)
        : v(Vector::Zero(length(moving))),
          rest(v.size()),
          gram_v(Vector::Zero(problem.norms.size())),
          problem_(problem),
          moving_(moving),
          steps_(v.size()),
          curvature_(v.size()),
          spread_(gram_v),
          image_(problem.y.size()),
          back_(gram_v.size()) {
        for (Index i = 0; i < v.size(); ++i) {
            rest[i] = moving[i].pull;
            steps_[i] = problem.steps[moving[i].index];
            curvature_[i] = problem.penalty.curvature[moving[i].index];
        }
        direction = steps_.cwiseProduct(rest);
        rest_size = rest.dot(direction);
    }

    // False if H does not curve upwards along `direction`.
    bool step() {
        Context& context = problem_.budget.context();
        for (Index i = 0; i < v.size(); ++i) spread_[moving_[i].index] = direction[i];
        problem_.design.apply(spread_, image_, context);
        const double bend = image_.squaredNorm() - curvature_.dot(direction.cwiseAbs2());
        if (!(bend > 0)) return false;
        problem_.design.correlate(image_, back_, context);
        const double length = rest_size / bend, before = rest_size;
        v += length * direction;
        gram_v += length * back_;
        for (Index i = 0; i < v.size(); ++i)
            rest[i] -= length * (back_[moving_[i].index] - curvature_[i] * direction[i]);
        rest_size = steps_.dot(rest.cwiseAbs2());
        direction = steps_.cwiseProduct(rest) + rest_size / before * direction;
        return true;
    }

    Vector v, rest, direction;  // rest = b − H·v, where b holds the pulls
    Vector gram_v;              // AᵀA·v, for all coordinates
    double rest_size;           // its squared norm, preconditioned

   private:
    const ProductProblem& problem_;
    const Coordinates& moving_;
    Vector steps_, curvature_, spread_, image_, back_;
};

// Tries x + t·direction, cut off at the ends of the pieces, for t = 1, ¼, ... until one is lower.
bool search_along(const ProductProblem& problem, const Coordinates& moving, const Vector& direction,
                  int tries, Iterate& point) {
    Iterate trial;
    for (double t = 1; tries-- > 0 && problem.budget.spend(); t /= 4) {
        trial.x = point.x;
        advance(moving, direction.data(), {t, -1}, trial.x);
        problem.find_residual(trial);
        problem.find_correlations(trial);
        if (problem.change(point, trial) < 0) {
            point = std::move(trial);
            return true;
        }
    }
    return false;
}

// Follows negative curvature, in whichever sense the pieces allow. Curvature that is negative comes
// from concave coordinates, and their pieces are finite.
bool escape(const ProductProblem& problem, const Coordinates& moving, const Vector& direction,
            Iterate& point) {
    constexpr int tries = 8;
    double reach = 0;
    for (Index i = 0; i < direction.size(); ++i)
        if (problem.penalty.curvature[moving[i].index] > 0)
            reach = std::max(reach, std::abs(direction[i]) / (moving[i].hi - moving[i].lo));
    return reach > 0 && (search_along(problem, moving, direction / reach, tries, point) ||
                         search_along(problem, moving, direction / -reach, tries, point));
}

}  // namespace

void ProductProblem::find_residual(Iterate& point) const {
    point.r.resize(y.size());
    design.apply(point.x, point.r, budget.context());
    point.r = y - point.r;
}

void ProductProblem::find_correlations(Iterate& point) const {
    point.g.resize(point.x.size());
    design.correlate(point.r, point.g, budget.context());
}

double ProductProblem::change(const Iterate& from, const Iterate& to) const {
    const auto a = from.x.array().abs(), b = to.x.array().abs();
    return ((b - a) * (penalty.slope.array() - 0.5 * penalty.curvature.array() * (a + b)) -
            0.5 * (to.x - from.x).array() * (from.g + to.g).array())
        .sum();
}

void descend_on_face(const ProductProblem& problem, Iterate& point, std::int64_t most_steps) {
    // An entry that overshoots its piece by δ counts as a pull of about this·δ·‖aⱼ‖², squared.
    constexpr double overshoot_weight = 0.1;
    Coordinates moving;
    for (Index j = 0; j < point.x.size(); ++j)
        if (const Term term = problem.penalty[j]; term.is_free(point.x[j]))
            moving.push_back(term.piece(point.x[j], point.g[j]));
    ConjugateGradients solver(problem, moving);
    if (solver.rest_size == 0) return;
    while (most_steps-- > 0 && problem.budget.spend()) {
        if (!solver.step()) {
            escape(problem, moving, solver.direction, point);
            return;
        }
        bool is_solved = true;
        double elsewhere = 0;
        for (Index j = 0, i = 0; j < point.x.size(); ++j) {
            if (i < length(moving) && moving[i].index == j) {
                const double x = point.x[j] + solver.v[i];
                const double overshoot = std::max({x - moving[i].hi, moving[i].lo - x, 0.0});
                elsewhere += overshoot_weight * overshoot * overshoot / problem.steps[j];
                is_solved &= std::abs(solver.rest[i++]) <= 0.5 * problem.allowed(j, x);
            } else if (const double g = point.g[j] - solver.gram_v[j];
                       point.x[j] != 0 || std::abs(g) > problem.penalty.slope[j]) {
                const double violation = std::max(problem.penalty[j].violation(point.x[j], g), 0.0);
                elsewhere += problem.steps[j] * violation * violation;
            }
        }
        if (is_solved || elsewhere > solver.rest_size) break;
    }
    search_along(problem, moving, solver.v, 2, point);
}

// While conjugate gradients meet no negative curvature, they cannot shrink the part of b that lies
// along an eigenvector with a negative eigenvalue. If b is random, that part is rarely tiny.
Curvature test_for_saddle(const ProductProblem& problem, Iterate& point, std::int64_t most_steps) {
    constexpr double tiny_part = 5e-7;  // no projection of a unit cube has a density above √2
    Randomness random(0, 0);
    Coordinates moving;
    bool any_concave = false;
    for (Index j = 0; j < point.x.size(); ++j) {
        const Term term = problem.penalty[j];
        const double x = point.x[j], up = term.rate(x, point.g[j], 1),
                     down = term.rate(x, point.g[j], -1);
        if (!term.is_free(x) && std::min(up, down) > problem.allowed(j, x)) continue;
        if (problem.norms[j] == 0 && term.curvature == 0) continue;
        moving.push_back(term.piece(x, 0, down - up));
        moving.back().pull = random.between(-1, 1) / std::sqrt(problem.steps[j]);
        any_concave |= term.curvature > 0;
    }
    if (!any_concave) return Curvature::upwards;
    ConjugateGradients solver(problem, moving);
    while (most_steps-- > 0 && problem.budget.spend()) {
        if (!solver.step())
            return escape(problem, moving, solver.direction, point) ? Curvature::escaped
                                                                    : Curvature::undecided;
        if (solver.rest_size <= tiny_part * tiny_part) return Curvature::upwards;
    }
    return Curvature::undecided;
}

}  // namespace mcps2
