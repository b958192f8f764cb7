// What low_rank takes and returns.
#pragma once

#include <Eigen/Core>
#include <ostream>
#include <sketchls/core/random.hpp>
#include <sketchls/core/scalar.hpp>

namespace sketchls {

struct LowRankOptions {
  /// The error may be 1 + epsilon times the least for its rank. 0 iterates down to rounding errors.
  double epsilon = 0.01;
  /// An iteration reads A twice, or else a small factor that stands in for A.
  /// The limit is for each rank that is tried. 0 gives the plain Gaussian sketch.
  Index max_iterations = 100;
  Seed seed = {};
  /// 0 leaves the choice to OpenMP. The result does not depend on it.
  int threads = 0;
  /// Whether each column's mean is taken out first, which makes the result a PCA.
  bool centre = false;
};

/// Asks low_rank to choose the rank, so that ‖A − A'‖_F ≤ value·‖A‖_F.
struct RelativeError {
  constexpr explicit RelativeError(double fraction) : value(fraction) {}
  double value;
};

/// A' = U·diag(singular_values)·Vᴴ. With `centre`, A stands for the matrix less its means.
template <Number T>
struct LowRank {
  /// The columns of U and of V are orthonormal, and the singular values fall.
  /// If A has a lower rank, the last values are 0 or rounding errors.
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> U;
  Eigen::Matrix<detail::RealOf<T>, Eigen::Dynamic, 1> singular_values;
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> V;

  /// ‖A − A'‖_F, to at least half the digits unless it is an estimate, and that divided by ‖A‖_F.
  double error = 0;
  double relative_error = 0;
  /// Whether the error was measured through a sketch, with a standard deviation of at most 4.4 %.
  /// A matrix-free A needs that. So does a large A that is less than an eighth full, but only in
  /// the form with two sketches or if the error is below u^(1/4)·‖A‖_F.
  bool error_is_estimate = false;

  /// Summed over the ranks that were tried. It is 0 for the forms that take a sketch.
  Index iterations = 0;
  /// False if max_iterations ended the work before the accuracy was reached.
  bool converged = false;

  /// What was taken out of each column of A: zeros, unless `centre` was asked for.
  Eigen::Matrix<T, Eigen::Dynamic, 1> means = {};

  [[nodiscard]] bool ok() const { return converged; }
  [[nodiscard]] Index rank() const { return singular_values.size(); }

  friend std::ostream& operator<<(std::ostream& out, const LowRank& result) {
    out << "rank " << result.rank() << ", error " << (result.error_is_estimate ? "about " : "")
        << result.error << " (relative " << result.relative_error << "), iterations "
        << result.iterations;
    return result.ok() ? out : out << ", not converged";
  }
};

}  // namespace sketchls
