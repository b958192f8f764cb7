// Estimating a regression that is in memory, in the way that the flags ask for.
#pragma once

#include <sketchls/model/linear_model.hpp>
#include <string>
#include <variant>
#include <vector>

#include "fit/design/block.hpp"
#include "fit/program/bridge.hpp"

namespace fit {

using Model = sketchls::LinearModel<double>;
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
using Predictors = std::variant<View<double>, Eigen::Map<const SparseRows>>;

struct Regression {
  Predictors X;
  const double* y = nullptr;
  /// Null if all are 1.
  const double* weights = nullptr;
  sketchls::ModelOptions options;
};

struct Estimate {
  /// Its rank is negative if that is not known.
  Model model;
  double ridge = 0;
  std::vector<std::string> notes{};
};

[[nodiscard]] Estimate estimate(Regression regression, const Request& request);

}  // namespace fit
