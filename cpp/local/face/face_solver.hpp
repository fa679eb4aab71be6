// FaceSolver: a primal active-set method on the columns of A, for single entries.
#pragma once

#include <optional>

#include "local/rules/tolerance.hpp"

namespace mcps2 {

// A face is the set of points with the zeros, signs and active bounds of x. On it the objective is
// a quadratic in the free coordinates F, with the Hessian
//
//     H = A_FᵀA_F − diag(curvature_F).
//
// The solver keeps a Cholesky factor of H, whose coordinates are its members, and updates it as
// they come and go. It takes Newton steps while H is positive definite, and otherwise follows a
// direction of negative curvature to the edge of the face. This is an inertia-controlling method
// (Gill, Murray, Saunders and Wright, "Inertia-controlling methods for general quadratic
// programming", 1991). No step raises the objective, and each updates x and r = y − Ax in place.
class FaceSolver {
   public:
    FaceSolver(const Columns& columns, const Penalty& penalty, const Tolerance& tolerance,
               Vector& x, Vector& r, Context& context)
        : columns_(columns),
          penalty_(penalty),
          tolerance_(tolerance),
          x_(x),
          r_(r),
          context_(context) {}

    // Moves to the minimum of this face, or of a face in its boundary, where H is positive
    // definite. Returns false if time ran out first.
    bool minimise();

    // At a stationary result of minimise(), with g = Aᵀr: follows a feasible direction of negative
    // curvature that frees some ties. A tie is a coordinate at zero or at a bound whose multiplier
    // is zero, so that it can move at no first-order cost. Returns false if no such step descends.
    bool leave_saddle(const Vector& g);

    // Whether a stationary point has a feasible direction of negative curvature. x does not change.
    bool is_saddle(const Vector& g);

    // What minimise() would cost now, in multiply-adds of a sweep.
    double cost() const;

   private:
    // A search direction, with one entry of v for each of its coordinates.
    struct Direction {
        Coordinates coordinates;
        Vector v;
    };

    // The costs of the two ways to a factor on the free coordinates.
    struct Costs {
        double refactorise, update;
    };

    Costs costs(const Indices& positions) const;
    Index size() const { return active_.size(); }
    double least_pivot(Index j) const;
    Coordinate piece(Index j, double direction = 0) const;
    Indices free_positions() const;

    void factorise(const Indices& positions, double ridge);
    void drop_fixed_members();
    double schur_complement(Index j);
    void admit(Index j);
    bool newton();

    void update_residual(const Indices& positions, Vector before);
    void step_along(const Direction& direction, const StepLimit& limit);
    double slope_along(const Direction& direction) const;
    double curvature_along(const Direction& direction);
    std::optional<Direction> saddle_direction(const Vector& g);

    const Columns& columns_;
    const Penalty& penalty_;
    const Tolerance& tolerance_;
    Vector &x_, &r_;
    Context& context_;

    ActiveSet active_;
    Vector image_;  // A·v for the last direction or column
};

}  // namespace mcps2
