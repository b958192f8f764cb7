// What the benchmarks of linear and generalised linear models share.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <sketchls/model/linear_model.hpp>
#include <sketchls/model/model_options.hpp>
#include <vector>

#include "support/handover.hpp"

namespace bench {

/// regression_problem.py reads it.
struct RegressionProblem {
  Eigen::MatrixXd X;
  Eigen::VectorXd y;
  /// A column for each set of effects. The errors are clustered by the second.
  Eigen::MatrixXi labels;
  Eigen::VectorXd answer;

  /// ModelOptions or GlmOptions that absorb the effects. Making them numbers the labels, which
  /// belongs in the time.
  template <class FitOptions>
  [[nodiscard]] FitOptions absorbing() const {
    FitOptions options;
    for (const auto& set : labels.colwise()) options.absorb.emplace_back(set);
    options.clusters = {options.absorb[1]};
    return options;
  }

  /// The sizes as 64-bit integers, and then X, y, the labels and the answer.
  void write(ArrayFile& file) const {
    file.put(Eigen::Vector3<std::int64_t>(X.rows(), X.cols(), labels.cols()));
    file.put(X);
    file.put(y);
    file.put(labels);
    file.put(answer);
  }
};

inline Eigen::VectorXd coefficients_and_errors(const sketchls::LinearModel<double>& model) {
  Eigen::VectorXd both(2 * model.coefficients.size());
  both << model.coefficients, model.standard_errors;
  return both;
}

}  // namespace bench
