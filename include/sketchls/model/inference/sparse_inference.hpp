// Standard errors and tests from a complete sparse factor. With K = (AᴴA)⁺, classical errors are
// the diagonal of K. Column j of A·K is how each row's y reaches estimate j, so a robust variance
// is the sum of those entries squared, each weighted by its row's or its cluster's residual.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <sketchls/core/monitor.hpp>
#include <sketchls/factor/sparse/complete/inverse.hpp>
#include <sketchls/model/effects/levels.hpp>
#include <sketchls/model/inference/inference.hpp>
#include <sketchls/model/inference/scores.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps references to its arguments. The factorization is as SparseInverse needs it.
template <Number T>
class SparseInference {
 public:
  SparseInference(const CentredProblem<T>& data, const Problem<T>& problem,
                  const SparseFactorization<T>& factorization, const ModelOptions& options)
      : data_(&data),
        problem_(&problem),
        M_(&factorization),
        options_(&options),
        inverse_(factorization, problem.A, 0),
        d_(problem.shape.cols),
        columns_(all_indices(d_)) {}

  /// Robust errors come with no covariance and no F test, which would need a dense d×d matrix.
  /// Classical ones come with the covariance if a dense factor would have fitted max_memory.
  SKETCHLS_DETAIL_COLD void add_to(LinearModel<T>& model,
                                   const std::vector<Index>& cluster_counts) {
    set_test_freedom(model, data_->totals, cluster_counts);
    model.tested_rank = M_->rank;
    const double sigma = model.residual_standard_deviation;
    const Matrix<T> centres = data_->totals.centres.conjugate();
    const Matrix<T> along = inverse_.apply(centres);
    Vector<double> variances(d_ + 1);
    variances.head(d_) = inverse_.diagonal();
    variances[d_] = 1 / data_->totals.weight + std::real(dot(centres.data(), along.data(), d_));
    std::vector<Index> undetermined = model.collinear;
    if (!model.has_intercept || !determines_intercept(centres, std::sqrt(variances[d_])))
      undetermined.push_back(d_);

    if (is_robust(*options_) && is_finite(sigma) && sigma > 0)
      make_robust(model, variances, along, undetermined);
    for (const Index j : undetermined) variances[j] = undefined;
    set_errors(model, sigma * variances.cwiseSqrt());
    if (is_robust(*options_)) return;
    if (M_->rank > 0) set_f_test(model, problem_->length_of(model.coefficients));
    model.intercept_covariance = along * real(-sigma * sigma);
    if (factor_fits<T>(d_, d_, 1, problem_->options)) {
      model.covariance = inverse_.block(columns_);
      model.covariance *= real(sigma * sigma);
      mirror_upper(model.covariance);
    }
    for (const Index j : undetermined) blank_covariances(model, j);
  }

 private:
  /// Clusters whose sums count with this sign.
  struct Way {
    Groups groups;
    double sign;
  };

  static RealOf<T> real(double value) { return static_cast<RealOf<T>>(value); }

  void blank_covariances(LinearModel<T>& model, Index j) const {
    const T none = real(undefined);
    if (j == d_) return void(model.intercept_covariance.setConstant(none));
    model.intercept_covariance[j] = none;
    for (Index i = 0; i < model.covariance.rows(); ++i)
      model.covariance(i, j) = model.covariance(j, i) = none;
  }

  // The data determine it only if no null vector changes it.
  [[nodiscard]] bool determines_intercept(const Matrix<T>& centres, double length) const {
    const Vector<double> sizes = problem_->request.rule.scales(M_->columns.norms);
    Matrix<T> null = probe<T>(d_);
    divide_rows(null, sizes);
    Matrix<T> rest = null;
    M_->project(rest);
    add_tile(tile_of(null), tile_of(rest), -1);
    const double slack =
        problem_->request.rule.tolerance * length * scaled_norm(null.data(), sizes);
    return static_cast<double>(std::abs(dot(centres.data(), null.data(), d_))) <= slack;
  }

  // Calls visit(first, A·K·axes) for all the columns, a few at a time.
  void for_each_influence(const Operator<T>& A, const auto& visit) const {
    Monitor& monitor = problem_->monitor;
    monitor.start_refining(Method::iterative);
    constexpr Index batch = SparseInverse<T>::batch;
    for (Index first = 0; first < d_; first += batch) {
      if (!monitor.report(static_cast<double>(first) / static_cast<double>(d_))) return;
      const auto some = std::span(columns_).subspan(first, std::min<Index>(batch, d_ - first));
      visit(first, times(A, inverse_.apply(axes<T>(d_, some))));
    }
  }

  [[nodiscard]] Matrix<T> times(const Operator<T>& A, const Matrix<T>& X) const {
    problem_->monitor.count_pass();
    auto image = zeros<Matrix<T>>(A.shape().rows, X.cols());
    A.multiply(tile_of(image), tile_of(X), 1);
    return image;
  }

  [[nodiscard]] Vector<RealOf<T>> leverages(const Operator<T>& A) const {
    Vector<double> sums = Vector<double>::Zero(A.shape().rows);
    for_each_influence(A, [&](Index first, const Matrix<T>& influence) {
      const Matrix<T> own =
          times(A, axes<T>(d_, std::span(columns_).subspan(first, influence.cols())));
      for (Index c = 0; c < own.cols(); ++c) {
        for (Index i = 0; i < own.rows(); ++i)
          sums[i] += std::real(Double<T>(influence(i, c)) * Double<T>(conjugate(own(i, c))));
      }
    });
    return sums.cast<RealOf<T>>();
  }

  // Replaces the classical variances, and adds to the columns that have none.
  void make_robust(LinearModel<T>& model, Vector<double>& variances, const Matrix<T>& along,
                   std::vector<Index>& undetermined) {
    const RowWeights<T>& weights = data_->weights;
    const auto A = data_->rows(weights);
    const std::vector<Groups>& clusters = options_->clusters;
    const double rounding = meat_rounding<T>();
    residuals_ = scaled_residuals(*data_, model);
    if (clusters.empty()) {
      const auto own = needs_leverages(*options_) ? leverages(*A) : Vector<RealOf<T>>();
      scores_ = row_scores(*data_, model, *options_, residuals_, own, rounding);
    } else {
      const double factor =
          cluster_correction(data_->totals, model, *options_, model.cluster_counts);
      for (const Groups& way : clusters) ways_.push_back({way, factor});
      if (clusters.size() == 2)
        ways_.push_back({intersection(clusters[0], clusters[1], rows_in_use(weights)), -factor});
    }
    const double noise = abs_squared(residual_noise(data_->totals, model));
    const std::vector<Index> before = undetermined;
    const auto take = [&](Index j, const T* influence) {
      if (std::ranges::binary_search(before, j)) return;
      const double classical = variances[j];
      const auto [variance, size, unseen] = variance_of(influence);
      variances[j] = variance;
      const double least = rounding * std::max<double>(size, classical) + noise * classical;
      if (variance <= least)
        (variance < -least ? model.negative_variances : model.vanishing_variances).push_back(j);
      if (variance <= least || unseen > rounding * classical) undetermined.push_back(j);
    };
    for_each_influence(*A, [&](Index first, const Matrix<T>& influence) {
      for (Index c = 0; c < influence.cols(); ++c) take(first + c, &influence(0, c));
    });
    Matrix<T> of_intercept = -times(*A, along);
    add_scaled(of_intercept.data(), weights.roots.data(), T(real(1 / weights.total)),
               of_intercept.rows());
    take(d_, of_intercept.data());
  }

  struct Variance {
    double value = 0;
    /// The sum of the sizes of its terms.
    double size = 0;
    /// The part of the classical variance that lies in rows which are fitted exactly.
    double unseen = 0;
  };

  [[nodiscard]] Variance variance_of(const T* influence) const {
    const Vector<T>& roots = data_->weights.roots;
    Variance result;
    for (Index i = 0; i < scores_.roots.size(); ++i) {
      if (roots[i] == T(0)) continue;
      const Double<T> entry = influence[i];
      result.size = result.value += abs_squared(entry * Double<T>(scores_.roots[i] / roots[i]));
      if (scores_.unseen.size() > 0 && scores_.unseen[i] != T(0))
        result.unseen += abs_squared(entry);
    }
    for (const auto& [groups, sign] : ways_) {
      std::vector<Double<T>> sums(groups.levels());
      for (Index i = 0; i < residuals_.size(); ++i) {
        if (roots[i] != T(0))
          sums[groups.codes()[i]] += Double<T>(conjugate(residuals_[i])) * Double<T>(influence[i]);
      }
      const double square = abs_squared(norm(sums.data(), std::ssize(sums)));
      result.value += sign * square;
      result.size += std::abs(sign) * square;
    }
    return result;
  }

  const CentredProblem<T>* data_;
  const Problem<T>* problem_;
  const SparseFactorization<T>* M_;
  const ModelOptions* options_;
  SparseInverse<T> inverse_;
  Index d_;
  /// All of them.
  std::vector<Index> columns_;
  Vector<T> residuals_;
  /// One of these two is empty.
  RowScores<T> scores_;
  std::vector<Way> ways_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
