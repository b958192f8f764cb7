// What fit_glm returns.
#pragma once

#include <Eigen/Core>
#include <concepts>
#include <sketchls/model/glm/family.hpp>
#include <sketchls/model/glm/glm_options.hpp>
#include <sketchls/model/linear_model.hpp>
#include <vector>

namespace sketchls {

/// link(mean of y) = offset + intercept + X·coefficients. Look at ok() first.
///
/// The members of LinearModel describe the weighted regression at the solution. So `residual_norm`
/// is the root of Pearson's χ², and `f_statistic` is Wald's χ² over `tested_rank`. For the binomial
/// and Poisson families the tests use the normal distribution, and `test_degrees_of_freedom` is
/// infinite. Both R² are shares of the null deviance, and `within_r_squared` is undefined.
template <std::floating_point T>
struct GlmModel : LinearModel<T> {
  using typename LinearModel<T>::Vector;

  Family family = Family::binomial;
  /// Twice the log-likelihood that the model lacks against one that fits every row.
  double deviance = detail::undefined;
  /// That of the intercept and the offset alone, or of the offset if the model has no constant.
  double null_deviance = detail::undefined;
  /// What classical errors assume: 1, or for the gamma family Pearson's χ² over its degrees of
  /// freedom.
  double dispersion = detail::undefined;
  /// Of Newton's method.
  Index steps = 0;
  /// Rows that were left out because the absorbed effects alone fit them exactly, as in a group
  /// whose outcomes are all 0. They do not count among the `singletons`.
  Index perfectly_fitted = 0;

  /// These come with Status::separated. A combination of those columns, and of the effects, fits
  /// those rows ever better as it grows, and changes no other row. Both are in rising order, and
  /// the number of columns stands for the intercept.
  std::vector<Index> separating_columns;
  std::vector<Index> separated_rows;

  /// That of the fit, for fitted_values().
  Eigen::VectorXd offset;

  /// The link of the mean. `groups` and the NaNs are as for LinearModel::predict. An empty offset
  /// is 0, which for a model of counts with an exposure gives the rate. Throws
  /// std::invalid_argument if the sizes do not fit.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] Vector linear_predictor(const M& X, const std::vector<Groups>& groups = {},
                                        const Eigen::VectorXd& row_offset = {}) const {
    Vector predictor = LinearModel<T>::predict(X, groups);
    if (row_offset.size() == 0) return predictor;
    if (row_offset.size() != X.rows())
      detail::fail("predict", "X has ", X.rows(), " rows but the offset has ", row_offset.size());
    return predictor + row_offset.cast<T>();
  }

  /// The mean of y: a probability, an expected count or an expected amount.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] Vector predict(const M& X, const std::vector<Groups>& groups = {},
                               const Eigen::VectorXd& row_offset = {}) const {
    Vector means = linear_predictor(X, groups, row_offset);
    for (T& value : means) value = static_cast<T>(detail::mean_of(family, value));
    return means;
  }

  /// The means for the X that was fitted, with its offset. Rows of a level that was left out get
  /// NaN.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] Vector fitted_values(const M& X) const {
    return predict(X, this->absorbed ? this->absorbed->sets : std::vector<Groups>(), offset);
  }

  /// y less the fitted values.
  template <MatrixLike M, MatrixLike VecY>
    requires HasScalar<M, T> && HasScalar<VecY, T>
  [[nodiscard]] Vector residuals(const M& X, const VecY& y) const {
    return detail::response_column(y, X.rows()) - fitted_values(X);
  }
};

}  // namespace sketchls
