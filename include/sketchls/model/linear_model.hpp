// What fit_linear_model returns.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <memory>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/error.hpp>
#include <sketchls/core/solution.hpp>
#include <sketchls/model/effects/effect_sums.hpp>
#include <sketchls/model/inference/distributions.hpp>
#include <sketchls/model/model_options.hpp>
#include <string>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Throws unless y is one column with that many rows.
template <MatrixLike VecY>
Vector<typename VecY::Scalar> response_column(const VecY& y, Index rows) {
  if (y.rows() != rows || y.cols() != 1)
    fail("residuals", "X has ", rows, " rows but y is ", y.rows(), times_sign, y.cols());
  return Matrix<typename VecY::Scalar>(y).col(0);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail

namespace sketchls {

/// y ≈ intercept + X·coefficients. Look at ok() first. A statistic that is undefined is NaN.
template <Number T>
struct LinearModel {
  using Scalar = T;
  using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
  using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;

  static constexpr double undefined = detail::undefined;

  /// After a failure there are no statistics, and the coefficients are not to be used.
  Status status = Status::not_solved;
  /// The route that gave the coefficients.
  Method method = Method::automatic;
  /// Reads of X.
  Index passes = 0;

  /// One for each column of X.
  Vector coefficients;
  /// It is 0 unless `has_intercept`.
  T intercept = 0;
  bool has_intercept = false;

  /// Empty, or undefined, unless they were asked for.
  Eigen::VectorXd standard_errors;
  /// Each estimate divided by its standard error.
  Vector t_values;
  double intercept_standard_error = undefined;
  T intercept_t_value = static_cast<detail::RealOf<T>>(undefined);

  /// The columns that are combinations of other columns and the intercept, in rising order. The
  /// data do not determine their coefficients: they get those of least norm and no standard error.
  /// It is empty with a ridge.
  std::vector<Index> collinear;
  /// The intercept and the absorbed effects count. With a ridge it is that of the penalised
  /// problem.
  Index rank = 0;
  /// The rows whose weight is not zero, without the `singletons`.
  Index rows_used = 0;
  /// `rows_used`, or the sum of the frequency weights, less `rank`.
  double degrees_of_freedom = undefined;
  /// √(Σ wᵢ·|residualᵢ|²), without the ridge term.
  double residual_norm = undefined;
  /// residual_norm/√degrees_of_freedom.
  double residual_standard_deviation = undefined;
  /// The share of y's variation that is explained: about its mean, or with no intercept about zero.
  /// The mean is weighted, and absorbed effects count. It is undefined if y does not vary.
  double r_squared = undefined;
  /// False if some collinear columns got coefficients that fit as well but are not of least norm.
  bool least_norm = false;

  /// R² with each sum of squares divided by its degrees of freedom.
  double adjusted_r_squared = undefined;

  /// These come with the standard errors. The p-values are two-sided, from Student's t.
  /// They keep about eleven digits down to 1e-300.
  Eigen::VectorXd p_values;
  double intercept_p_value = undefined;
  /// Of the coefficients, and of each with the intercept. The first is empty if a sparse X has too
  /// many columns for a dense factor. Robust errors then come without the second and the F test
  /// too.
  Matrix covariance;
  Vector intercept_covariance;
  /// Wald's test that all coefficients are zero, with that covariance.
  double f_statistic = undefined;
  double f_p_value = undefined;
  /// The F test's degrees of freedom above: the rank without intercept and effects.
  Index tested_rank = 0;
  /// Of the t tests and, below, of the F test. With clusters it is their least number less 1.
  double test_degrees_of_freedom = undefined;
  /// How the covariance was estimated.
  Covariance covariance_kind = Covariance::classical;
  /// The number of clusters in each way.
  std::vector<Index> cluster_counts;
  /// Whether two-way clustering gave negative eigenvalues, which were set to zero. It is a sign of
  /// too few clusters.
  bool covariance_repaired = false;

  /// effects[k][level] for each of the absorbed Groups. It is undefined for a level with no row.
  std::vector<Vector> effects;
  /// The share that X explains of what the effects leave of y.
  double within_r_squared = undefined;
  /// Rows that were left out for being alone in a level.
  Index singletons = 0;
  /// False if `rank` is only an upper bound, as it may be with three or more large sets of effects,
  /// or with a sparse X that is too large for any complete factor.
  bool exact_rank = true;
  /// For predict().
  std::shared_ptr<const detail::Indicators> absorbed;

  /// The columns that have no standard error, test or interval because their two-way clustered
  /// variance is negative. They are in rising order, and the number of columns stands for the
  /// intercept.
  std::vector<Index> negative_variances;
  /// The same for a robust or clustered variance that cancels to rounding error.
  std::vector<Index> vanishing_variances;

  /// Set these, in UTF-8, to have `<<` name the columns. It numbers those that have no name.
  std::vector<std::string> names;

  [[nodiscard]] bool ok() const { return status == Status::success; }

  /// With absorbed effects, `groups` has the labels of the rows of X for each of them. A row gets
  /// NaN if the data do not determine its effects: a label is new, or its levels are not connected.
  /// Throws std::invalid_argument unless X has a column for each coefficient and the groups fit.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] Vector predict(const M& X, const std::vector<Groups>& groups) const {
    if (X.cols() != coefficients.size()) {
      detail::fail("predict", "X has ", X.cols(), " columns but the model has ",
                   coefficients.size(), " coefficients");
    }
    if (groups.size() != effects.size()) {
      detail::fail("predict", "the model has ", effects.size(), " sets of effects, but labels for ",
                   groups.size(), " were given");
    }
    detail::require_rows("predict", "groups", groups, X.rows());
    Vector y = Vector::Constant(X.rows(), intercept);
    if (!groups.empty()) detail::add_effects(y, *absorbed, effects, groups);
    if constexpr (DenseLike<M>) {
      y.noalias() += X.matrix() * coefficients;
    } else {
      y.noalias() += X * coefficients;
    }
    return y;
  }

  /// intercept + X·coefficients, for a model with no absorbed effects.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] Vector predict(const M& X) const {
    return predict(X, {});
  }

  /// For the X that was fitted. The singletons get NaN.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] Vector fitted_values(const M& X) const {
    return absorbed ? predict(X, absorbed->sets) : predict(X);
  }

  /// y less the fitted values, without the weights.
  template <MatrixLike M, MatrixLike VecY>
    requires HasScalar<M, T> && HasScalar<VecY, T>
  [[nodiscard]] Vector residuals(const M& X, const VecY& y) const {
    return detail::response_column(y, X.rows()) - fitted_values(X);
  }

  /// A row for each coefficient: the lower and the upper end. Throws std::invalid_argument unless
  /// the level lies between 0 and 1 and standard errors were asked for.
  [[nodiscard]] Eigen::MatrixX2d confidence_intervals(double level = 0.95) const
    requires std::floating_point<T>
  {
    const double reach = critical_value(level);
    Eigen::MatrixX2d ends(standard_errors.size(), 2);
    ends.col(0) = coefficients.template cast<double>() - reach * standard_errors;
    ends.col(1) = coefficients.template cast<double>() + reach * standard_errors;
    return ends;
  }

  /// The same for the intercept.
  [[nodiscard]] Eigen::RowVector2d intercept_confidence_interval(double level = 0.95) const
    requires std::floating_point<T>
  {
    const double reach = critical_value(level) * intercept_standard_error;
    return {static_cast<double>(intercept) - reach, static_cast<double>(intercept) + reach};
  }

 private:
  [[nodiscard]] double critical_value(double level) const {
    if (!detail::is_finite(level) || level <= 0 || level >= 1)
      detail::fail("confidence_intervals", "the level must lie between 0 and 1, but is ", level);
    if (standard_errors.size() != coefficients.size())
      detail::fail("confidence_intervals", "the model has no standard errors");
    return detail::t_critical_value(1 - level, test_degrees_of_freedom);
  }
};

}  // namespace sketchls
