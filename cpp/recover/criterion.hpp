// How supports are compared. A cost is a negative log probability, up to a constant.
#pragma once

#include "recover/subset_fit.hpp"

namespace mcps2::recovery {

// Without k, the cost of a support S of size s is its marginal likelihood under a uniform prior on
// the box and an unknown noise level, with sizes as likely as (1 + s)^−1.5. With ν = m − s:
//
//     ν/2·log(π·RSS) − log Γ(ν/2) + ½·log det(A_SᵀA_S) + Σ log(width)
//         + log C(n, s) + 1.5·log(1 + s).
//
// With k it is ν/2·log RSS alone, so that the best subset wins. Both charge for coefficients that
// leave the box.
class Criterion {
   public:
    explicit Criterion(const Task& task);

    double cost(const SubsetFit& fit) const;

    // Whether a coefficient lies further beyond its bound than noise can explain.
    bool contradicts_box(const SubsetFit& fit) const;

    // The cost of all the supports that fit y by chance alone, taken together.
    double cost_of_chance(double forced_only_rss, double forced_only_cost) const;

    // The probabilities of the supports one change away, summed, relative to that of the fit.
    struct Neighbours {
        // The likeliest one. Their sum would count entries that the noise hides altogether.
        double adding = 0;
        double losing = 0;  // a member, whether or not another column replaces it
    };
    Neighbours neighbours(SubsetFit& fit) const;

    double degrees_of_freedom(Index size) const {
        return std::max<Index>(task_.design.rows() - size, 1);
    }

   private:
    double fit_cost(Index size, double rss) const;
    double preference(double weight) const;

    const Task& task_;
    double log_n_;
    std::vector<double> log_choices_, size_cost_;  // by size
};

}  // namespace mcps2::recovery
