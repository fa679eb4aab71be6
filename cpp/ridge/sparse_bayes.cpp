#include "ridge/sparse_bayes.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/linalg.hpp"
#include "linalg/row_reduction.hpp"
#include "vamp/denoiser.hpp"
#include "vamp/scaled_problem.hpp"

namespace mcps2::ridge {
namespace {

// The first round of steps has one γ for all blocks, and the others have one for each.
constexpr Index rounds = 3, round_steps = 10;
// Each step takes log γ this share of the way.
constexpr double step_share = 0.85;
// σ² is at least this share of the trace of A·Γ·Aᵀ, which keeps C definite in spite of rounding.
constexpr double least_noise = 1e-14;

class SparseBayes {
   public:
    SparseBayes(Matrix A, const Vector& y, const Blocks& blocks, std::optional<double> given,
                Context& context)
        : blocks_(blocks), given_(given), context_(context), observations_(A.rows()) {
        const Index n = A.cols(), signals = blocks.signals();
        Matrix Y = Eigen::Map<const Matrix>(y.data(), A.rows(), signals);
        // The reduction needs a first column that is not zero.
        if (A.rows() > 1 + n + signals) {
            const Matrix reduced = reduce_rows(
                A.rows(), 1 + n + signals,
                [&](Index first, MatrixRef block) {
                    block.col(0).setOnes();
                    block.middleCols(1, n) = A.middleRows(first, block.rows());
                    block.rightCols(signals) = Y.middleRows(first, block.rows());
                },
                context);
            A = reduced.middleCols(1, n), Y = reduced.rightCols(signals);
        }
        A_ = std::move(A), Yt_ = Y.transpose();
        squared_norms_ = A_.colwise().squaredNorm();
        fit_.prior_variances.setConstant(blocks.count(n),
                                         y.squaredNorm() / signals / squared_norms_.sum());
        fit_.noise_variance = given.value_or(vamp::first_noise_share * y.squaredNorm() / y.size());
        fit_.marginals = model::Marginals::zero(n * signals);
    }

    std::vector<Fit> run() {
        for (Index step = 0; step < round_steps && !context_.expired(); ++step) {
            if (step > 0)
                fit_.prior_variances.setConstant(
                    std::max(fit_.marginals.mean.squaredNorm() / (blocks_.signals() * fit_.freedom),
                             least_noise * fit_.prior_variances[0]));
            regress();
        }
        std::vector<Fit> fits{fit_};
        vamp::ScaleMixtureDenoiser denoiser(blocks_, {});
        model::Marginals tilted = fit_.marginals;
        for (Index round = 1; round < rounds; ++round) {
            for (Index step = 0; step < round_steps && !context_.expired(); ++step) {
                match_means(denoiser, tilted);
                regress();
            }
            // The mixture's variance also holds the doubt whether an entry is large or small.
            model::Marginals& marginals = fits.emplace_back(fit_).marginals;
            marginals.variance = tilted.variance + (tilted.mean - marginals.mean).cwiseAbs2();
            marginals.inclusion = fits.front().marginals.inclusion = tilted.inclusion;
        }
        return fits;
    }

   private:
    // With C = RᵀR, the rows of [Aᵀ; Yᵀ; I]·R⁻¹ give s, q, the residual σ²·C⁻¹y and the trace of
    // C⁻¹.
    void regress() {
        const Index m = A_.rows(), n = A_.cols(), signals = blocks_.signals();
        const Vector gamma = blocks_.per_column(fit_.prior_variances);
        const double floor = least_noise * gamma.dot(squared_norms_);
        double noise = std::max(fit_.noise_variance, floor);
        Matrix R(m, m);
        for (;; noise *= 10) {
            outer_gram_upper(A_, gamma, R, context_);
            R.diagonal().array() += noise;
            if (cholesky(R, context_) || !(noise < infinity)) break;
        }
        whitened_.resize(n + signals + m, m);
        whitened_.topRows(n) = A_.transpose();
        whitened_.middleRows(n, signals) = Yt_;
        whitened_.bottomRows(m).setIdentity();
        divide_by_upper(whitened_, R, context_);
        Vector squares = Vector::Zero(whitened_.rows());
        for (Index i = 0; i < m; ++i) squares += whitened_.col(i).cwiseAbs2();
        const Matrix whitened_y = whitened_.middleRows(n, signals).transpose();
        Matrix products(whitened_.rows(), signals);
        product(whitened_, whitened_y, products, context_);

        s_ = squares.head(n);
        q_.resize(n * signals);
        for (Index j = 0; j < n; ++j)
            for (Index t = 0; t < signals; ++t) {
                const Index entry = j * signals + t;
                q_[entry] = products(j, t);
                fit_.marginals.mean[entry] = gamma[j] * q_[entry];
                fit_.marginals.variance[entry] = gamma[j] * std::max(1 - gamma[j] * s_[j], epsilon);
            }
        fit_.freedom = gamma.dot(s_);
        const double spare_rows = noise * squares.tail(m).sum() + (observations_ - m);
        const double rss = noise * noise * products.bottomRows(m).squaredNorm();
        fit_.contradicts_noise =
            given_ && vamp::exceeds_noise(rss, signals * spare_rows, std::max(*given_, floor));
        fit_.noise_variance =
            given_ && !fit_.contradicts_noise ? *given_ : rss / (signals * spare_rows);
        context_.report({"variances", ++fit_.n_iter, rounds * round_steps});
    }

    // The columns of a block share the mean of their s. An entry's size for its neighbours is
    // MacKay's √(xⱼ²/(γⱼ·sⱼ)). Its posterior second moment would mostly repeat γⱼ where the data
    // say little, so that a smooth tail would take hundreds of steps to fall.
    void match_means(vamp::ScaleMixtureDenoiser& denoiser, model::Marginals& tilted) {
        Vector& gamma = fit_.prior_variances;
        Vector totals = blocks_.means(s_), cavities(gamma.size());
        for (Index b = 0; b < gamma.size(); ++b) {
            totals[b] = 1 / std::max(totals[b], least_noise);
            cavities[b] = std::max(totals[b] - gamma[b], least_noise * totals[b]);
        }
        const Vector sizes =
            blocks_.magnitudes(q_).cwiseProduct(gamma.cwiseProduct(totals).cwiseSqrt());
        denoiser.denoise(q_.cwiseProduct(blocks_.per_entry(totals)), cavities, sizes, tilted);
        for (Index b = 0; b < gamma.size(); ++b)
            gamma[b] *= std::pow(
                std::max(denoiser.equivalent_ratios()[b] * cavities[b] / gamma[b], least_noise),
                step_share);
    }

    const Blocks& blocks_;
    std::optional<double> given_;
    Context& context_;
    Index observations_;
    Matrix A_, Yt_, whitened_;
    Vector squared_norms_, s_, q_;
    Fit fit_;
};

}  // namespace

double sparse_bayes_work(double rows, double cols, double signals) {
    const double m = std::min(rows, cols + signals);
    return rows * m * m / 2 + rounds * round_steps * m * (m + signals) * (cols + m);
}

std::vector<Fit> sparse_bayes(Matrix A, const Vector& y, const Blocks& blocks,
                              std::optional<double> noise_variance, Context& context) {
    if (y.norm() == 0 || A.norm() == 0) {
        const Fit zero{model::Marginals::zero(A.cols() * blocks.signals()), {}};
        return std::vector<Fit>(rounds, zero);
    }
    return SparseBayes(std::move(A), y, blocks, noise_variance, context).run();
}

}  // namespace mcps2::ridge
