// Judges between two methods by rows that neither has seen.
#pragma once

#include "design/design.hpp"

namespace mcps2::reconstruction {

class HeldOut {
   public:
    // Sets `count` random rows aside. The design has been scanned, and outlives this.
    HeldOut(const Design& design, ConstVectorRef y, Index count, std::uint64_t seed,
            Context& context);

    // The problem without those rows. Its design has been scanned.
    const Design& design() const { return *rest_; }
    const Vector& y() const { return y_; }

    // The log odds that the `bold` estimate predicts better than the `cautious` one, less what
    // chance could have added to them.
    double evidence(const Vector& bold, const Vector& cautious) const;

   private:
    Eigen::ArrayXd squared_errors(const Vector& x) const;

    const Design& whole_;
    Context& context_;
    Indices held_;
    std::unique_ptr<Design> rest_;
    Vector y_, held_y_;
};

}  // namespace mcps2::reconstruction
