// Where candidates come from: runs of MCPS² under perturbed penalties, improved by exchanges.
#pragma once

#include <random>

#include "core/penalty.hpp"
#include "recover/exchange.hpp"

namespace mcps2::recovery {

class Proposer {
   public:
    virtual ~Proposer() = default;

    // Runs number `first` to `first + count − 1`. Each depends on its number, the seed and `best`
    // alone, so threads cannot change the outcome.
    virtual std::vector<Candidate> run(std::int64_t first, Index count, const Candidate& best,
                                       Context& context) = 0;

    // A pool with the support and its likeliest rivals, and the support's positions in it.
    virtual const Pool& pool_around(const Indices& support, Indices& positions,
                                    Context& context) = 0;

    // How many runs to make next, once `done` have been made.
    virtual Index batch(std::int64_t done) const = 0;
    struct Effort {
        std::int64_t most;        // runs that a problem of this size deserves
        std::int64_t to_doubt;    // runs without progress that settle a plausible winner
        std::int64_t to_confirm;  // and those that settle a clear one
    };
    virtual Effort effort() const = 0;
};

// All columns at once: short ADMM runs on one cached factorisation.
std::unique_ptr<Proposer> admm_proposer(const Task& task, const Criterion& criterion,
                                        std::uint64_t seed, Context& context);

// For large problems: the local solver on working sets, and exchanges within a pool of columns.
std::unique_ptr<Proposer> working_set_proposer(const Task& task, const Criterion& criterion,
                                               std::uint64_t seed, const Vector& Aty);

// Every fourth run ignores the caller's bound, in case it is wrong.
inline bool trusts_box(std::int64_t run) { return run % 4 != 3; }

// The random numbers of one run.
class Randomness {
   public:
    Randomness(std::uint64_t seed, std::int64_t run) : engine_(seed * 0x9E3779B97F4A7C15 + run) {}

    double between(double low, double high) {
        return low + (high - low) * (engine_() >> 11) * 0x1p-53;
    }

    // Multiplies each entry by exp(spread·z), with z nearly standard normal.
    void perturb(VectorRef values, double spread) {
        Eigen::ArrayXd z(values.size());
        for (double& entry : z) {
            const std::uint64_t bits = engine_();
            entry = (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48);
        }
        values.array() *= ((z * 0x1p-16 - 2) * (spread * std::sqrt(3.0))).exp();
    }

   private:
    std::mt19937_64 engine_;
};

// The indices of the non-zeros, largest magnitude first.
inline Indices by_magnitude(const Vector& x) {
    Indices ranked = nonzero_indices(x);
    std::sort(ranked.begin(), ranked.end(), [&](Index a, Index b) {
        return std::abs(x[a]) != std::abs(x[b]) ? std::abs(x[a]) > std::abs(x[b]) : a < b;
    });
    return ranked;
}

}  // namespace mcps2::recovery
