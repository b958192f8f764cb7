// What a linear model is asked for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <ostream>
#include <sketchls/core/error.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/model/groups.hpp>
#include <string_view>
#include <vector>

namespace sketchls {

/// What the standard errors assume. The four robust kinds let each row have its own variance
/// (MacKinnon and White, 1985).
enum class Covariance : std::uint8_t {
  classical,  ///< errors of variance σ²/wᵢ that are independent
  hc0,        ///< each squared residual stands for its row's variance
  hc1,        ///< times n/(n − rank)
  hc2,        ///< over 1 − its leverage
  hc3,        ///< over the square of that
};

[[nodiscard]] constexpr std::string_view to_string(Covariance kind) {
  constexpr std::string_view names[] = {"classical", "HC0", "HC1", "HC2", "HC3"};
  return names[static_cast<std::size_t>(kind)];
}

inline std::ostream& operator<<(std::ostream& out, Covariance kind) {
  return out << to_string(kind);
}

struct ModelOptions {
  /// The intercept is never penalised, and does not count towards the least norm.
  bool intercept = true;
  /// Also compute standard errors, the covariance and the tests. The fit then has full accuracy,
  /// whatever `solver.epsilon` is. A ridge estimate is biased, so the two cannot be combined.
  bool standard_errors = false;
  /// Whether a weight counts repeats of its row. Otherwise it is the inverse of the row's relative
  /// variance. The coefficients do not depend on this.
  bool frequency_weights = false;
  /// `ridge`, `epsilon`, `method` and the rest, as for lstsq.
  Options solver = {};
  /// A robust kind implies `standard_errors`.
  Covariance covariance = Covariance::classical;
  /// One or two ways in which rows with the same label may have correlated errors. They imply
  /// `standard_errors`, with the small-sample corrections unless `covariance` is hc0.
  std::vector<Groups> clusters = {};
  /// Fixed effects: each level of each of these gets an intercept of its own, which is never
  /// penalised. They take the place of the common one.
  std::vector<Groups> absorb = {};
};

}  // namespace sketchls

namespace sketchls::inline SKETCHLS_ABI::detail {

inline bool is_robust(const ModelOptions& options) {
  return options.covariance != Covariance::classical || !options.clusters.empty();
}

inline bool needs_leverages(const ModelOptions& options) {
  return options.covariance == Covariance::hc2 || options.covariance == Covariance::hc3;
}

inline void require_valid(std::string_view caller, const ModelOptions& options) {
  require_valid(caller, options.solver);
  if (options.solver.method == Method::iterative &&
      (options.standard_errors || is_robust(options))) {
    fail(caller, "Method::iterative makes no factor, which standard errors need");
  }
  if (options.covariance > Covariance::hc3) fail(caller, "covariance is none of the five kinds");
  if ((options.standard_errors || is_robust(options)) && options.solver.ridge > 0) {
    fail(caller, "standard_errors cannot be combined with a ridge, whose estimates are biased");
  }
  if (options.clusters.size() > 2) {
    fail(caller, "errors can be clustered in one or two ways, but not in ",
         options.clusters.size());
  }
  if (needs_leverages(options) && !(options.clusters.empty() && options.absorb.empty())) {
    fail(caller, options.covariance, " errors are not supported with ",
         options.absorb.empty() ? "clusters" : "absorbed effects", "; use HC1");
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
