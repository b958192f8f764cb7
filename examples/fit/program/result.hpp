// What a run found, in a form that needs neither Eigen nor the solver to print.
#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "fit/program/request.hpp"

namespace fit {

inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// A column of labels, and how many different ones the rows in use have.
struct GroupCount {
  std::string name;
  std::size_t count = 0;
};

/// What a generalised linear model has and a linear one lacks.
struct GlmStatistics {
  const Family* family = nullptr;
  double deviance = undefined;
  double null_deviance = undefined;
  double dispersion = undefined;
  std::size_t steps = 0;
  /// Rows that were left out because the absorbed effects alone fit them exactly.
  std::size_t perfectly_fitted = 0;
  /// The label of the response that counts as 1, if it has labels.
  std::string success_label{};
};

/// What a regression has and a plain system lacks. Each list has one item for each coefficient.
struct Statistics {
  std::string response;
  std::vector<std::string> names;
  std::vector<double> standard_errors;  ///< Empty if there are none; NaN where one is undefined.
  std::vector<double> t_values;
  std::vector<double> p_values;
  /// Of the 95 % confidence intervals.
  std::vector<double> lower_ends;
  std::vector<double> upper_ends;
  std::vector<std::string> collinear;
  double r_squared = 0;
  bool centred = true;  ///< Whether R² compares with the mean or with zero.
  double residual_standard_deviation = 0;
  double degrees_of_freedom = 0;
  double adjusted_r_squared = undefined;
  double within_r_squared = undefined;
  double ridge = 0;
  std::vector<GroupCount> absorbed;

  /// What the standard errors assume; empty if there are none.
  std::string covariance;
  std::vector<GroupCount> clusters;
  double f_statistic = undefined;
  double f_p_value = undefined;
  std::size_t tested_rank = 0;
  double test_degrees_of_freedom = undefined;
  std::optional<GlmStatistics> glm;

  /// Whether the t values are z values, and the F test is one of χ².
  [[nodiscard]] bool has_normal_tests() const { return std::isinf(test_degrees_of_freedom); }
  /// Pearson's χ² over its degrees of freedom.
  [[nodiscard]] double residual_variance() const {
    return residual_standard_deviation * residual_standard_deviation;
  }
};

struct Result {
  /// unknowns × right_hand_sides, row by row. A complex entry is two doubles.
  std::vector<double> coefficients;
  std::size_t unknowns = 0;
  std::size_t right_hand_sides = 1;
  bool is_complex = false;

  std::size_t rows_used = 0;
  std::size_t rows_left_out = 0;
  /// Nothing if it is not known.
  std::optional<std::size_t> rank;
  bool least_norm = true;
  double residual_norm = 0;
  std::string method;
  double seconds = 0;
  std::optional<Statistics> statistics;
  std::vector<std::string> notes;  ///< Printable.

  /// Where they were asked for, these have a value for each row of the file: NaN if it is left out.
  std::vector<double> observed, fitted, weights, predictions;

  /// Doubles in a row of `coefficients`.
  [[nodiscard]] std::size_t width() const { return right_hand_sides * (is_complex ? 2 : 1); }
};

/// Reads the files and solves. Throws if it cannot vouch for the answer.
[[nodiscard]] Result solve(const Request& request);

}  // namespace fit
