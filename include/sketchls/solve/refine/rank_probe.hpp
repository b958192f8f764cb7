// Whether A has null vectors besides the known ones. The probe is one more right-hand side: b = 0,
// solved from a random x. That x dies out if the known null vectors are all there are, and
// otherwise ends as another one.
#pragma once

#include <algorithm>
#include <cmath>
#include <sketchls/linalg/dense/condition.hpp>
#include <sketchls/solve/refine/backward_error_test.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// It keeps references to its arguments.
template <Number T>
class RankProbe {
 public:
  /// The probe is the last right-hand side of the iterate.
  RankProbe(const Iterate<T>& iterate, const Columns<T>& columns)
      : iterate_(&iterate), columns_(&columns) {}

  /// Gives the probe its random x, with entries of about 1 for unit columns.
  static void start(Iterate<T>& iterate) {
    Matrix<T> z = probe<T>(iterate.X.rows());
    divide_rows(z, iterate.scales);
    std::copy_n(z.data(), z.size(), &iterate.X(0, iterate.X.cols() - 1));
  }

  [[nodiscard]] Index rhs() const { return iterate_->X.cols() - 1; }

  [[nodiscard]] bool has_died_out() const { return has_died_out_; }

  /// Below this singular value, a factor of AᴴA cannot tell a direction from a null vector.
  [[nodiscard]] double null_level() const {
    return std::max<double>(8 * std::sqrt(machine_epsilon<double>),
                            recurrence_margin * columns_->threshold);
  }

  /// Whether a fresh residual shows that x has died out, or that it is a null vector.
  bool is_decided(const RhsState& state) {
    has_died_out_ = state.x_norm <= vanished;
    return has_died_out_ || state.r_norm <= null_level() * state.x_norm;
  }

  /// Whether the recurrences of a correction suggest that a fresh residual would decide.
  [[nodiscard]] bool may_be_decided(const RhsState& state, const RhsState& start,
                                    const CgStep<T>& step, double gradient) const {
    if (gradient > std::max<double>(vanished, null_level() * start.x_norm)) return false;
    Matrix<T> x = matrix_of(tile_of(iterate_->X).middle_cols(rhs(), 1));
    add_scaled(x.data(), step.correction, T(1), x.size());
    columns_->null_space.project(x.data());
    const double x_norm = scaled_norm(x.data(), iterate_->scales);
    if (x_norm <= vanished / 2) return true;
    const double null_residual = null_level() * x_norm / recurrence_margin;
    const bool resolved = recurrence_resolves<T>(null_residual, start);
    return (resolved ? state.r_norm : recurrence_margin * gradient) <= null_residual;
  }

 private:
  /// The probe's part along a null vector is below this by chance once in a million.
  static constexpr double vanished = 1e-6;

  const Iterate<T>* iterate_;
  const Columns<T>* columns_;
  bool has_died_out_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
