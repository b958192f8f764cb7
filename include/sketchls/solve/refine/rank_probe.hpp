// Whether A has null vectors besides the known ones. The probe is one more right-hand side: b = 0,
// solved from a random x. That x dies out if the known null vectors are all there are, and
// otherwise ends as another one.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <sketchls/factor/sparse/sequence.hpp>
#include <sketchls/linalg/dense/condition.hpp>
#include <sketchls/solve/refine/backward_error_test.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// How far a probe that does not die out is followed.
enum class ProbeDepth : std::uint8_t {
  suspicion,  ///< until it is as close to null as a factor of AᴴA can tell
  full,       ///< until it is null by the rank rule
};

/// It keeps references to its arguments.
template <Number T>
class RankProbe {
 public:
  /// The probe is the last right-hand side of the iterate.
  RankProbe(const Iterate<T>& iterate, const Columns<T>& columns, ProbeDepth depth)
      : iterate_(&iterate), columns_(&columns), depth_(depth) {}

  /// Gives the probe its random x, with entries of about 1 for unit columns. Each start has
  /// another x, since a null vector that came from one probe would leave nothing of that same
  /// probe.
  static void start(Iterate<T>& iterate) {
    Matrix<T> z = probe<T>(iterate.X.rows(), 1, iterate.problem.monitor.passes());
    divide_rows(z, iterate.scales);
    std::copy_n(z.data(), z.size(), &iterate.X(0, iterate.X.cols() - 1));
  }

  [[nodiscard]] Index rhs() const { return iterate_->X.cols() - 1; }

  [[nodiscard]] bool has_died_out() const { return has_died_out_; }

  [[nodiscard]] bool is_null() const { return is_null_; }

  /// If plain steps alone have made it die out, what the first left of it. Else `unlimited`.
  [[nodiscard]] double preconditioner_error() const {
    return has_died_out_ && was_plain_ ? first_remainder_ : unlimited;
  }

  /// The singular value at which the probe is decided, at the latest.
  [[nodiscard]] double null_level() const {
    if (depth_ == ProbeDepth::full)
      return columns_->threshold / std::sqrt(static_cast<double>(iterate_->X.rows()));
    return std::max<double>(8 * std::sqrt(machine_epsilon<double>),
                            recurrence_margin * columns_->threshold);
  }

  /// Whether a fresh residual shows that x has died out, or that it is a null vector. Plain steps
  /// leave the weakest directions for last, so while they go on, none is taken for null.
  bool is_decided(const RhsState& state, bool takes_plain_steps) {
    if (measurements_++ <= 1) first_remainder_ = state.x_norm;
    was_plain_ = was_plain_ && takes_plain_steps;
    has_died_out_ = state.x_norm <= vanished;
    is_null_ = !has_died_out_ && !takes_plain_steps &&
               state.r_norm <= null_residual(&iterate_->X(0, rhs()), state.x_norm);
    return has_died_out_ || is_null_;
  }

  /// Whether the recurrences of a correction suggest that a fresh residual would decide.
  [[nodiscard]] bool may_be_decided(const RhsState& state, const RhsState& start,
                                    const CgStep<T>& step, double gradient) const {
    const double level = std::max<double>(null_level(), columns_->threshold);
    if (gradient > std::max<double>(vanished, level * start.x_norm)) return false;
    Matrix<T> x = matrix_of(tile_of(iterate_->X).middle_cols(rhs(), 1));
    add_scaled(x.data(), step.correction, T(1), x.size());
    columns_->null_space.project(tile_of(x));
    const double x_norm = scaled_norm(x.data(), iterate_->scales);
    if (x_norm <= vanished / 2) return true;
    const double residual = null_residual(x.data(), x_norm) / recurrence_margin;
    const bool resolved = recurrence_resolves<T>(residual, start);
    return (resolved ? state.r_norm : recurrence_margin * gradient) <= residual;
  }

 private:
  /// The probe's part along a null vector is below this by chance once in a million.
  static constexpr double vanished = 1e-6;

  [[nodiscard]] double null_residual(const T* x, double x_norm) const {
    if (depth_ == ProbeDepth::suspicion) return null_level() * x_norm;
    return columns_->threshold * largest_scaled_entry(x, iterate_->scales);
  }

  const Iterate<T>* iterate_;
  const Columns<T>* columns_;
  ProbeDepth depth_;
  bool has_died_out_ = false;
  bool is_null_ = false;
  bool was_plain_ = true;
  int measurements_ = 0;
  double first_remainder_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
