// What a solver returns.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <ostream>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/core/random.hpp>
#include <string_view>
#include <utility>

namespace sketchls {

enum class Status : std::uint8_t {
  not_solved,
  success,
  iteration_limit,  ///< Options::max_iterations was reached first
  cancelled,        ///< the progress callback returned false
  ill_conditioned,  ///< too much so for a forced Method::gram, or for Method::iterative
  lost_rank,        ///< the sketch does not have the rank of A
  stalled,          ///< refinement stopped gaining before it was accurate
  out_of_range,     ///< x, or a norm on the way to it, does not fit the scalar type
  infeasible,       ///< the constraints of constrained_lstsq contradict each other
  separated,        ///< the likelihood of fit_glm has no maximum
};

[[nodiscard]] constexpr std::string_view to_string(Status status) {
  constexpr std::string_view names[] = {"not solved",
                                        "success",
                                        "the iteration limit was reached",
                                        "cancelled",
                                        "too ill-conditioned for this method",
                                        "the sketch does not have the rank of A",
                                        "refinement stalled",
                                        "a number is out of the scalar type's range",
                                        "the constraints contradict each other",
                                        "separation: some outcomes are predicted perfectly"};
  return names[static_cast<std::size_t>(status)];
}

inline std::ostream& operator<<(std::ostream& out, Status status) {
  return out << to_string(status);
}

/// How a problem was solved, and how well. With several right-hand sides, the errors are those of
/// the worst. A figure that is not known is `unknown`.
struct Summary {
  static constexpr double unknown = (std::numeric_limits<double>::max)();
  static constexpr Index unknown_rank = -1;

  Status status = Status::not_solved;
  /// The route that gave x.
  Method method = Method::automatic;
  Seed seed = {};
  /// 0 if no sketch gave x.
  Index sketch_rows = 0;
  /// Reads of A, on every route that was tried.
  Index passes = 0;
  /// Those of the passes that checked or improved x.
  Index iterations = 0;
  /// Only Method::iterative may leave it as `unknown_rank`.
  Index rank = 0;
  /// Whether x was tried on A itself. If it was not, and a sketch gave x, the residual norm is the
  /// sketch's estimate.
  bool checked = false;
  /// ‖Ax − b‖, without the ridge term; the Frobenius norm for several right-hand sides.
  double residual_norm = unknown;
  /// An estimate of the least relative change to the columns of A and to b that makes x exact.
  double backward_error = unknown;
  /// The bound reached: ‖Ax − b‖ ≤ (1 + epsilon)·min. It is 0 at full accuracy.
  double epsilon = unknown;
  /// An estimate of the condition number of A with unit columns, or unit rows if it is wide,
  /// within its rank.
  double condition = unknown;
  /// False where x minimises the residual but is not known to be the shortest x that does.
  bool least_norm = false;
  Preconditioning preconditioner = Preconditioning::none;

  [[nodiscard]] bool ok() const { return status == Status::success; }
};

inline std::ostream& operator<<(std::ostream& out, const Summary& summary) {
  out << summary.status << ": method " << summary.method;
  if (summary.sketch_rows > 0) {
    out << " (" << summary.sketch_rows << " rows, seed " << summary.seed.value << ")";
  }
  if (summary.method == Method::iterative) {
    out << " (" << summary.preconditioner << " preconditioner, " << summary.iterations << " steps)";
  }
  out << ", passes " << summary.passes << ", rank ";
  summary.rank == Summary::unknown_rank ? out << "unknown" : out << summary.rank;
  if (summary.ok() && !summary.least_norm) out << ", not known to be of least norm";
  const auto show = [&](const char* name, double value) {
    if (value != Summary::unknown) out << ", " << name << ' ' << value;
  };
  const bool estimated = !summary.checked && summary.method == Method::sketch;
  show(estimated ? "estimated residual" : "residual", summary.residual_norm);
  show("backward error", summary.backward_error);
  if (summary.epsilon > 0) show("epsilon", summary.epsilon);
  show("condition", summary.condition);
  return out;
}

/// Look at ok() first. After a failure x is the last iterate, or zeros if there was none.
template <DenseLike X>
struct Solution : Summary {
  X x;
};

/// The solution for a right-hand side of type Rhs: a vector gives a vector.
template <MatrixLike Rhs>
using SolutionFor = Solution<detail::DenseFor<Rhs>>;

}  // namespace sketchls

namespace sketchls::inline SKETCHLS_ABI::detail {

template <MatrixLike Rhs, Number T>
SolutionFor<Rhs> shaped_like(Solution<Matrix<T>>&& solution) {
  return {static_cast<const Summary&>(solution), DenseFor<Rhs>(std::move(solution.x))};
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
