// What a user can ask of a solver.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <ostream>
#include <sketchls/core/error.hpp>
#include <sketchls/core/random.hpp>
#include <sketchls/core/scalar.hpp>
#include <string_view>

namespace sketchls {

/// Where the triangular factor of A comes from, if there is one.
enum class Method : std::uint8_t {
  automatic,  ///< the cheapest of the others that proves accurate
  direct,     ///< Householder QR of A
  gram,       ///< Cholesky of AᴴA; needs a condition number below about u^(−1/2)
  sketch,     ///< the factor of a sketch of A
  iterative,  ///< no dense factor; for a sparse or matrix-free A with many columns
};

[[nodiscard]] constexpr std::string_view to_string(Method method) {
  constexpr std::string_view names[] = {"automatic", "direct", "gram", "sketch", "iterative"};
  return names[static_cast<std::size_t>(method)];
}

inline std::ostream& operator<<(std::ostream& out, Method method) {
  return out << to_string(method);
}

/// What stood in for AᴴA while x was improved.
enum class Preconditioning : std::uint8_t {
  none,
  dense_factor,
  diagonal,
  cholesky,
  approximate_cholesky,
  incomplete_cholesky,
  user,
  qr,
};

[[nodiscard]] constexpr std::string_view to_string(Preconditioning kind) {
  switch (kind) {
    case Preconditioning::none:
      return "none";
    case Preconditioning::dense_factor:
      return "dense factor";
    case Preconditioning::diagonal:
      return "diagonal";
    case Preconditioning::cholesky:
      return "sparse Cholesky";
    case Preconditioning::approximate_cholesky:
      return "approximate Cholesky";
    case Preconditioning::incomplete_cholesky:
      return "incomplete Cholesky";
    case Preconditioning::user:
      return "user's own";
    case Preconditioning::qr:
      return "sparse QR";
  }
  return "unknown";
}

inline std::ostream& operator<<(std::ostream& out, Preconditioning kind) {
  return out << to_string(kind);
}

struct Progress {
  /// The route being tried.
  Method method = Method::automatic;
  /// False while the factor is made, true while the answer is refined.
  bool refining = false;
  /// An estimate, from 0 to 1, of how much of this stage is done.
  double fraction = 0;
  /// Reads of A so far.
  Index passes = 0;
};

struct Options {
  /// 0 asks for the accuracy of Householder QR, and ε > 0 for ‖Ax − b‖ ≤ (1+ε)·min.
  double epsilon = 0;
  /// λ in ‖Ax − b‖² + λ‖x‖².
  double ridge = 0;
  Method method = Method::automatic;
  Seed seed = {};
  /// A column, scaled to unit norm, that lies this close to the span of others counts as dependent.
  /// 0 means 8u·(4 + √d).
  double rank_tolerance = 0;
  /// The most passes over A that refinement may take.
  Index max_iterations = 10'000;
  /// 0 means OpenMP's default. The result does not depend on it.
  int threads = 0;
  /// Bytes for a factor. A dense problem whose factor needs more is refused, and a sparse one
  /// makes do with a smaller preconditioner. It is 8 GiB, or 1 GiB on a 32-bit machine.
  std::uint64_t max_memory = std::uint64_t{sizeof(void*) > 4 ? 8 : 1} << 30U;
  /// Called now and then on the calling thread. Returning false cancels the solve.
  std::function<bool(const Progress&)> progress = {};
  /// Whether the rank is judged with the units of the columns, and of heavy rows, taken out. If
  /// not, it is judged on A as given, as LAPACK and NumPy do: `rank_tolerance` is then relative to
  /// the longest column, and 0 means about u·max(n, d).
  bool scale_columns = true;
  /// If false, a large sparse problem is spared the work that serves only to find its rank, which
  /// may then stay unknown. x is still the shortest.
  bool find_rank = true;
};

}  // namespace sketchls

namespace sketchls::inline SKETCHLS_ABI::detail {

inline void require_non_negative(std::string_view caller, const char* name, double value) {
  if (!is_finite(value) || value < 0) {
    fail(caller, name, " must be finite and not negative, but is ", value);
  }
}

inline void require_valid(std::string_view caller, const Options& options) {
  require_non_negative(caller, "epsilon", options.epsilon);
  require_non_negative(caller, "ridge", options.ridge);
  require_non_negative(caller, "rank_tolerance", options.rank_tolerance);
  require_non_negative(caller, "threads", options.threads);
  if (options.rank_tolerance >= 1) {
    fail(caller, "rank_tolerance must be below 1, but is ", options.rank_tolerance);
  }
  if (options.max_iterations < 1) {
    fail(caller, "max_iterations must be at least 1, but is ", options.max_iterations);
  }
  if (options.method > Method::iterative) fail(caller, "method is not one of Method's values");
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
