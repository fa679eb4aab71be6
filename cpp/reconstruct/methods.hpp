// The ways to a reconstruction, each from and to the caller's units, and their errors on held-out
// rows.
#pragma once

#include "reconstruct/folds.hpp"
#include "reconstruct/reconstruct.hpp"
#include "vamp/vamp.hpp"

namespace mcps2::reconstruction {

// An estimate from all the rows. Its mean lies in the box.
struct Candidate : Estimate {
    // On each fold's held-out entries: y minus what the method makes of the other rows. 0
    // elsewhere.
    Vector errors = {};
    // Of supports and VAMP: how many blocks it finds non-zero, and whether it is sparse.
    double members = 0;
    bool is_sparse = false;
};

// What VAMP found, and what it says about itself.
struct Messages {
    Candidate candidate;
    bool is_consistent = false;  // it converged, and its assumptions hold
    bool is_cut_short = false;   // it was stopped to save products
    double freedom = 0;          // the number of parameters that it has in effect
};

// Whether some block's norm exceeds its bound by more than its error can explain.
bool lies_beyond(const model::Marginals& marginals, const recovery::Options& options);

class Methods {
   public:
    // The design has been scanned, and y is not zero. The arguments outlive this.
    Methods(const Design& design, ConstVectorRef y, const recovery::Options& options,
            Context& context);

    // Iterations and runs so far.
    std::int64_t n_iter() const { return n_iter_; }
    // The prior is shared by the entries of x over these.
    const Vector& factors() const { return factors_; }
    const Design& design() const { return design_; }
    const recovery::Options& options() const { return options_; }

    // y − Ax, and its root mean square.
    Vector residual(const Vector& x) const;
    double misfit(const Vector& x) const { return residual(x).norm() / std::sqrt(y_.size()); }
    // The share of a white error in x that is left after a regression on all the rows, given the
    // ratio of the noise to that error's image.
    double undetermined_share(double noise_to_signal);

    Messages by_messages(vamp::Goal goal);
    Vector errors_of_messages(const Folds& folds, const Candidate& candidate);

    Candidate by_supports(const recovery::Support& hint);
    Vector errors_of_supports(const Folds& folds, const recovery::Support& hint);

    // Each of these gives a plain ridge regression and some with a variance for each block, with
    // their errors. The second works on products, and takes its inclusions as given.
    std::vector<Candidate> by_sparse_bayes(const Folds& folds);
    std::vector<Candidate> by_reweighting(const Folds& folds, const Vector& inclusion);

   private:
    using Solver = std::function<Vector(const Design&, const Vector&)>;
    Vector cross_validate(const Folds& folds, const Solver& solve);
    void record_errors(const Folds& folds, Index fold, Vector x, Vector& errors) const;
    Messages pass_messages(vamp::Goal goal, std::optional<double> noise_variance);
    Candidate from_scaled(const model::Marginals& marginals, double noise_variance) const;
    void hold_to_box(Candidate& candidate) const;
    bool presses_on_bound(const Candidate& candidate) const;
    std::vector<Candidate> sparse_bayes_on(const Matrix& A, const Vector& y);
    Estimate average(const recovery::Problem& problem, const recovery::Support& hint);

    const Design& design_;
    ConstVectorRef y_;
    const recovery::Options& options_;
    Context& context_;
    Penalty box_;
    Vector factors_;
    vamp::Lmmse lmmse_;
    vamp::ScaledProblem problem_;
    std::int64_t n_iter_ = 0;
};

}  // namespace mcps2::reconstruction
