// What fit_linear_model takes and returns.
#pragma once

#include <Eigen/Core>
#include <limits>
#include <ostream>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/error.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/solve/solution.hpp>
#include <vector>

namespace sketchls {

struct ModelOptions {
  /// The intercept is never penalised, and does not count towards the least norm.
  bool intercept = true;
  /// Also compute standard errors and t-values. The fit then has full accuracy, whatever
  /// `solver.epsilon` is. A ridge estimate is biased, so the two cannot be combined.
  bool standard_errors = false;
  /// Whether a weight counts repeats of its row. Otherwise it is the inverse of the row's relative
  /// variance. Only the degrees of freedom, and what follows from them, depend on this.
  bool frequency_weights = false;
  /// `ridge`, `epsilon`, `method` and the rest, as for lstsq.
  Options solver = {};
};

/// y ≈ intercept + X·coefficients. Look at ok() first. A statistic that is undefined is NaN.
template <Number T>
struct LinearModel {
  using Scalar = T;
  using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

  static constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

  Status status = Status::not_solved;
  Method method = Method::automatic;
  /// Reads of X.
  Index passes = 0;

  /// One for each column of X.
  Vector coefficients;
  T intercept = 0;
  bool has_intercept = false;

  /// Empty, or undefined, unless they were asked for.
  Eigen::VectorXd standard_errors;
  Vector t_values;
  double intercept_standard_error = undefined;
  T intercept_t_value = static_cast<detail::RealOf<T>>(undefined);

  /// The columns that are combinations of other columns and the intercept, in rising order. The
  /// data do not determine their coefficients: they get those of least norm and no standard error.
  std::vector<Index> collinear;
  /// The intercept counts.
  Index rank = 0;
  /// The rows whose weight is not zero.
  Index rows_used = 0;
  double degrees_of_freedom = undefined;
  /// √(Σ wᵢ·|residualᵢ|²).
  double residual_norm = undefined;
  double residual_standard_deviation = undefined;
  /// The share of y's variation that is explained: about its mean, or with no intercept about zero.
  double r_squared = undefined;
  /// False if some collinear columns got coefficients that fit as well but are not of least norm.
  bool least_norm = false;

  [[nodiscard]] bool ok() const { return status == Status::success; }

  /// Throws std::invalid_argument unless X has a column for each coefficient.
  template <MatrixLike M>
    requires HasScalar<M, T>
  [[nodiscard]] Vector predict(const M& X) const {
    if (X.cols() != coefficients.size()) {
      detail::fail("predict", "X has ", X.cols(), " columns but the model has ",
                   coefficients.size(), " coefficients");
    }
    Vector y = Vector::Constant(X.rows(), intercept);
    if constexpr (DenseLike<M>) {
      y.noalias() += X.matrix() * coefficients;
    } else {
      y.noalias() += X * coefficients;
    }
    return y;
  }
};

template <Number T>
std::ostream& operator<<(std::ostream& out, const LinearModel<T>& model) {
  out << model.status << ": method " << model.method << ", rows " << model.rows_used << ", rank "
      << model.rank << ", residual standard deviation " << model.residual_standard_deviation
      << (model.has_intercept ? ", R² " : ", uncentred R² ") << model.r_squared;
  const bool errors = model.standard_errors.size() > 0;
  if (model.has_intercept) {
    out << "\nintercept " << model.intercept;
    if (detail::is_finite(model.intercept_standard_error)) {
      out << " ± " << model.intercept_standard_error;
    }
  }
  auto collinear = model.collinear.begin();
  for (Index j = 0; j < model.coefficients.size(); ++j) {
    out << "\ncolumn " << j << ' ' << model.coefficients[j];
    if (collinear != model.collinear.end() && *collinear == j) {
      out << " (collinear)";
      ++collinear;
    } else if (errors) {
      out << " ± " << model.standard_errors[j];
    }
  }
  return out;
}

}  // namespace sketchls
