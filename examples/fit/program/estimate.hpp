// Estimating a regression that is in memory, in the way that the flags ask for.
#pragma once

#include <sketchls/model/glm/glm_model.hpp>
#include <sketchls/model/linear_model.hpp>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "fit/design/block.hpp"
#include "fit/program/bridge.hpp"

namespace fit {

using Model = sketchls::LinearModel<double>;
using GlmModel = sketchls::GlmModel<double>;
using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
using Predictors = std::variant<View<double>, Eigen::Map<const SparseRows>>;

struct Regression {
  Predictors X;
  const double* y = nullptr;
  /// Null if all are 1.
  const double* weights = nullptr;
  sketchls::ModelOptions options;
  /// Empty if all are 0, as they are for a linear model.
  std::span<const double> offsets{};
};

struct Estimate {
  /// Its rank is negative if that is not known.
  std::variant<Model, GlmModel> fit;
  double ridge = 0;
  std::vector<std::string> notes{};

  /// Null for a linear model.
  [[nodiscard]] const GlmModel* glm() const { return std::get_if<GlmModel>(&fit); }
  /// What both kinds have. Its own predict() knows nothing of a link or an offset.
  [[nodiscard]] const Model& model() const {
    return glm() != nullptr ? *glm() : std::get<Model>(fit);
  }

  /// The means of the response, for the rows that were fitted and for new ones.
  [[nodiscard]] Eigen::VectorXd fitted_values(const Predictors& X) const;
  [[nodiscard]] Eigen::VectorXd predict(const Predictors& X,
                                        const std::vector<sketchls::Groups>& groups,
                                        std::span<const double> offsets) const;
};

[[nodiscard]] Estimate estimate(Regression regression, const Request& request);

}  // namespace fit
