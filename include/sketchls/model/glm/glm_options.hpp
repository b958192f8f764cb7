// What a generalised linear model is asked for.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <ostream>
#include <sketchls/model/model_options.hpp>
#include <string_view>
#include <vector>

namespace sketchls {

/// The distribution of y, with the link from its mean to the linear predictor.
enum class Family : std::uint8_t {
  binomial,  ///< 0 ≤ y ≤ 1, with the logit link. For a proportion, the weight is its trials.
  poisson,   ///< y ≥ 0, with the log link. y need not be whole.
  gamma,     ///< y > 0, with the log link
};

[[nodiscard]] constexpr std::string_view to_string(Family family) {
  constexpr std::string_view names[] = {"binomial", "Poisson", "gamma"};
  return names[static_cast<std::size_t>(family)];
}

inline std::ostream& operator<<(std::ostream& out, Family family) {
  return out << to_string(family);
}

/// All but the last are as in ModelOptions. `solver.epsilon` is not used.
struct GlmOptions {
  bool intercept = true;
  bool standard_errors = false;
  bool frequency_weights = false;
  Options solver = {};
  Covariance covariance = Covariance::classical;
  std::vector<Groups> clusters = {};
  std::vector<Groups> absorb = {};
  /// Empty, or a known term of each row's linear predictor, such as the logarithm of its exposure.
  Eigen::VectorXd offset = {};
};

}  // namespace sketchls
