// What nonlinear_lstsq is asked for.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <ostream>
#include <sketchls/core/error.hpp>
#include <sketchls/core/options.hpp>
#include <string_view>

namespace sketchls {

/// The ρ in the cost ½·Σρ(rᵢ), where s is `loss_scale`.
enum class Loss : std::uint8_t {
  squared,  ///< r², as in least squares
  huber,    ///< r² up to |r| = s, and 2s|r| − s² beyond
  cauchy,   ///< s²·ln(1 + r²/s²)
};

[[nodiscard]] constexpr std::string_view to_string(Loss loss) {
  constexpr std::string_view names[] = {"squared", "Huber", "Cauchy"};
  return names[static_cast<std::size_t>(loss)];
}

inline std::ostream& operator<<(std::ostream& out, Loss loss) { return out << to_string(loss); }

/// lower ≤ x ≤ upper. Each is empty, or has an entry for each unknown, which may be infinite. They
/// are rounded to the scalar type of x.
struct Bounds {
  Eigen::VectorXd lower = {};
  Eigen::VectorXd upper = {};
};

struct NonlinearProgress {
  /// The steps taken so far. The first report is at x0.
  Index steps = 0;
  double cost = 0;
  Eigen::VectorXd x = {};
};

struct NonlinearOptions {
  /// The user's functions are never called outside them. x0 must lie within them.
  Bounds bounds = {};
  Loss loss = Loss::squared;
  /// The size of residual from which a robust loss takes effect.
  double loss_scale = 1;
  /// Also compute the standard errors and the covariance of x.
  bool standard_errors = false;
  /// The relative change, of the residuals or of every entry of x, that is not worth another step.
  /// 0 means u^(2/3), which is 4e-11 in double precision.
  double tolerance = 0;
  /// Each step takes one Jacobian.
  Index max_steps = 1000;
  /// Called at x0 and after each step. Returning false cancels the fit.
  std::function<bool(const NonlinearProgress&)> progress = {};
  /// For the linear solves, as for lstsq. `ridge` must be 0, and `epsilon` is not used.
  Options solver = {};
};

}  // namespace sketchls

namespace sketchls::inline SKETCHLS_ABI::detail {

inline void require_valid(std::string_view caller, const NonlinearOptions& options) {
  require_valid(caller, options.solver);
  if (options.solver.ridge > 0)
    fail(caller, "solver.ridge must be 0; to penalise x, append its entries to the residuals");
  if (options.solver.method == Method::iterative && options.standard_errors)
    fail(caller, "Method::iterative makes no factor, which standard errors need");
  if (options.loss > Loss::cauchy) fail(caller, "loss is not one of Loss's values");
  if (!is_finite(options.loss_scale) || options.loss_scale <= 0)
    fail(caller, "loss_scale must be finite and positive, but is ", options.loss_scale);
  require_non_negative(caller, "tolerance", options.tolerance);
  if (options.tolerance >= 1) fail(caller, "tolerance must be below 1, but is ", options.tolerance);
  if (options.max_steps < 0)
    fail(caller, "max_steps must not be negative, but is ", options.max_steps);
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
