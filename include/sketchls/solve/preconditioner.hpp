// The routes to a factor, and what is known of the factor that each gives.
#pragma once

#include <sketchls/core/options.hpp>
#include <sketchls/solve/factor.hpp>

namespace sketchls::detail {

struct Route {
  Method method = Method::direct;
  /// Whether the Gram matrix, of A or of its sketch, is formed in single precision.
  bool single = false;
  /// Whether a sketch goes straight to QR, because Cholesky is known to fail.
  bool ill = false;
  /// The size of a sketch.
  Index rows = 0;
  Index nonzeros = 0;
};

/// A bound on ‖Sy‖²/‖y‖² over the span of A, which is all that a checked ε rests on. It is far
/// easier to keep than a lower bound: even on A = [I; 0], a CountSketch with 8d rows breaks it
/// only by sending nine of the d rows to one bucket.
inline double stretch_of(const Route& route) {
  if (route.method != Method::sketch) return 2;
  return route.nonzeros == 1 ? 8 : 4;
}

template <Number T>
struct Preconditioner {
  Route route;
  Factor<T> factor;
  double stretch = 2;
  /// About the share of the error that one plain step leaves, if that is known; otherwise 1.
  double contraction = 1;
};

}  // namespace sketchls::detail
