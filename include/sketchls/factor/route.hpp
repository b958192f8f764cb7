// The ways to a factorization.
#pragma once

#include <limits>
#include <sketchls/core/options.hpp>
#include <sketchls/operator/operator.hpp>

namespace sketchls::inline SKETCHLS_ABI::detail {

struct Route {
  Method method = Method::direct;
  /// Of the Gram matrix, of A or of its sketch.
  Precision precision = Precision::working;
  /// The size of a sketch.
  Index sketch_rows = 0;
  Index nonzeros = 0;
  /// Whether a sketch goes straight to QR, because Cholesky is known to fail.
  bool needs_qr = false;
  /// The Gram route gives up if it would have to confirm more dependent columns than this.
  Index most_dependent = (std::numeric_limits<Index>::max)();
  /// Whether the direct route keeps the largest rows out of TSQR.
  bool row_wise = false;
  /// If positive, the sketch is a sample of this share of the rows, which takes no pass over A.
  double sampled_share = 0;
  /// If positive, the sketch's factor is then corrected by a Gram matrix of this share of the rows.
  double corrected_share = 0;
  /// A sample that has missed rows converges slowly. It gives way after this many passes.
  Index most_passes = (std::numeric_limits<Index>::max)();

  [[nodiscard]] bool is_sample() const { return sampled_share > 0; }
};

inline constexpr Route direct_route = {};

/// Householder QR that is accurate row by row, whatever the shape and the sizes of the rows.
inline constexpr Route row_wise_route = {.row_wise = true};

/// A lower bound on ‖Av‖²/‖Rv‖², which is all that a checked ε rests on. For a sample it is
/// certain, since some of the rows cannot make a vector longer than all of them do. Otherwise it
/// fails only if a sketch lengthens some vector greatly, which is far rarer than shortening one:
/// even on A = [I; 0], a CountSketch with 8d rows must send nine of the d rows to one bucket. The
/// chance of that is below d·2e-13. Those values are generous but not proved, and TallRule lowers
/// them if a pass shows that it must. A sketch that shortens a vector only costs passes.
inline double eigenvalue_bound(const Route& route) {
  if (route.method != Method::sketch) return 1.0 / 2;
  if (route.corrected_share > 0) return route.corrected_share / 2;
  constexpr double left_by_rounding = 15.0 / 16;
  if (route.is_sample()) return left_by_rounding * route.sampled_share;
  if (route.nonzeros == 0) return 1.0 / 16;  // the user's sketch may have as few as d rows
  return route.nonzeros == 1 ? 1.0 / 8 : 1.0 / 4;
}

/// The machine epsilon of the route's Gram matrix.
template <Number T>
double gram_unit(const Route& route) {
  return route.precision == Precision::single ? machine_epsilon<float> : machine_epsilon<T>;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
