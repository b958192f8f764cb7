// Least squares with equality constraints.
#pragma once

#include <cmath>
#include <sketchls/operator/constraints.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

inline constexpr std::string_view constrained_caller = "constrained_lstsq";

/// C and E must be finite.
template <Number T>
Solution<Matrix<T>> solve_constrained(const Input<T>& input, const Blocks<T>& B,
                                      const Operator<T>& C, const Blocks<T>& E,
                                      const Options& options) {
  Monitor monitor(options);
  const Problem<T> problem(constrained_caller, *input.A, B, options, monitor);
  const auto [n, d] = std::pair(problem.shape.rows, problem.shape.cols);
  const Vector<double> norms = problem.A.column_norms();
  if (!all_finite(norms.data(), d)) problem.require_finite();
  Vector<double> scales;
  const CappedRows<T> stacked =
      with_constraints(problem.A, C, ridged_norms(norms, options.ridge), scales);

  Buffer<T> scratch;
  Matrix<T> rhs(n + E.rows(), B.cols());
  if (n > 0 && B.cols() > 0) copy_tile(tile_of(rhs).middle_rows(0, n), B.row_block(0, n, scratch));
  for (Index i = 0; i < E.rows() && E.cols() > 0; ++i) {
    set_zero(tile_of(rhs).middle_rows(n + i, 1));
    add_tile(tile_of(rhs).middle_rows(n + i, 1), E.row_block(i, 1, scratch),
             static_cast<RealOf<T>>(scales[i]));
  }
  if (!all_finite(rhs)) return no_solution(problem, Status::out_of_range);
  const Problem<T> whole = problem.restated(*stacked.matrix, RightHandSides<T>::none(rhs.rows()));
  Solution<Matrix<T>> fit =
      DeferredCorrection<T>(whole, stacked, {.preconditioners = sparse_preconditioners<T>})
          .run(std::move(rhs))
          .solution;
  Matrix<T> residual(n, B.cols());
  if (residual.size() > 0) copy_tile(tile_of(residual), B.row_block(0, n, scratch));
  problem.A.multiply(tile_of(residual), tile_of(fit.x), -1);
  fit.residual_norm = static_cast<double>(norm(residual.data(), residual.size()));
  fit.condition = Summary::unknown;
  return fit;
}
SKETCHLS_DETAIL_ENTRY_POINT(solve_constrained);

}  // namespace detail

/// The x of least norm that minimises ‖Ax − b‖² + λ‖x‖² among those with Cx = e. A and C may each
/// be dense or sparse, and b and e may have several columns. It copies A, factors it once with C
/// below it, and solves a few times with that factor. `residual_norm` is that of A alone, `rank` is
/// that of A and C together, and `epsilon` is ignored.
///
/// Constraints may repeat each other. If they contradict each other, the status is
/// Status::infeasible, and x meets them as nearly as it can. Throws as lstsq does, and if C or e
/// has the wrong size or is not finite.
template <MatrixLike MatA, MatrixLike Rhs, MatrixLike MatC, MatrixLike Values>
  requires HasScalar<Rhs, typename MatA::Scalar> && HasScalar<MatC, typename MatA::Scalar> &&
           HasScalar<Values, typename MatA::Scalar>
[[nodiscard]] SolutionFor<Rhs> constrained_lstsq(const MatA& A, const Rhs& b, const MatC& C,
                                                 const Values& e, const Options& options = {}) {
  using namespace detail;
  using T = typename MatA::Scalar;
  constexpr std::string_view caller = constrained_caller;
  require_matching_rows(caller, A.rows(), b.rows());
  if (C.cols() != A.cols()) fail(caller, "A has ", A.cols(), " columns but C has ", C.cols());
  if (e.rows() != C.rows()) fail(caller, "C has ", C.rows(), " rows but e has ", e.rows());
  if (e.cols() != b.cols()) fail(caller, "b has ", b.cols(), " columns but e has ", e.cols());
  const ThreadLimit limit(options.threads);
  const auto constraints = hold(C);
  const auto values = hold(e);
  require_finite(caller, "C", constraints.view);
  require_finite(caller, "e", values.view);
  return shaped_like<Rhs>(solve_constrained<T>(input_for(caller, A, options), hold(b).view,
                                               *input_for(constraints).A, values.view, options));
}

}  // namespace sketchls::inline SKETCHLS_ABI
