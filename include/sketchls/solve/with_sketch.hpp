// The two solvers that take any sketch, a user's own included.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <sketchls/operator/sparse.hpp>
#include <sketchls/sketch/base.hpp>
#include <sketchls/solve/driver/driver.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <string_view>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

template <class S>
concept BuiltInSketch = Sketch<S> && std::derived_from<S, SketchBase<S, typename S::Scalar>>;

template <Sketch S, MatrixLike MatA, MatrixLike Rhs>
void require_sketchable(std::string_view caller, const S& sketch, const MatA& A, const Rhs& b,
                        const Options& options) {
  require_matching_rows(caller, A.rows(), b.rows());
  require_applicable(caller, sketch, "A", A.rows());
  if (static_cast<Index>(sketch.rows()) < std::min<Index>(A.rows(), A.cols())) {
    fail(caller, "the sketch has ", static_cast<Index>(sketch.rows()), " rows, too few for the ",
         A.cols(), " columns of A");
  }
  require_solvable<typename S::Scalar>(caller, A.rows(), A.cols(), b.cols(), options);
}

/// S·[A B]. A sketch that takes only dense matrices is given a few columns at a time.
template <Sketch S, MatrixLike MatA, MatrixLike Rhs>
Matrix<typename S::Scalar> sketch_both(std::string_view caller, const S& sketch, const MatA& A,
                                       const Rhs& B) {
  using T = typename S::Scalar;
  auto SAB = zeros<Matrix<T>>(sketch.rows(), A.cols() + B.cols());
  const auto place = [&](const Matrix<T>& part, Index first, Index cols) {
    if (part.rows() != SAB.rows() || part.cols() != cols) {
      fail(caller, "the sketch's apply returned ", part.rows(), times_sign, part.cols(), ", not ",
           SAB.rows(), times_sign, cols);
    }
    copy_tile(tile_of(SAB).middle_cols(first, cols), tile_of(part));
  };
  const auto add = [&]<MatrixLike M>(const M& matrix, Index first) {
    if constexpr (BuiltInSketch<S>) {
      add_rows(sketch, tile_of(SAB).middle_cols(first, matrix.cols()), hold(matrix).view, 0);
    } else if constexpr (DenseLike<M> || AccumulatingSketch<S>) {
      if (matrix.cols() > 0) place(sketch.apply(matrix), first, matrix.cols());
    } else {
      constexpr Index width = 32;
      for_each_panel(operator_of(matrix), width, [&](const Matrix<T>& panel, Index j) {
        place(sketch.apply(panel), first + j, panel.cols());
      });
    }
  };
  add(A, 0);
  add(B, A.cols());
  return SAB;
}

/// Solves the sketched problem, and looks at A again only if that lacks full rank.
template <Number T>
Solution<Matrix<T>> solve_sketched(std::string_view caller, const Operator<T>& A,
                                   const Blocks<T>& B, const Matrix<T>& SAB, Options options) {
  const Index d = A.shape().cols;
  const Index k = SAB.rows();
  Solution<Matrix<T>> fit;
  Index passes = 1;
  if (all_finite(SAB)) {
    options.epsilon = 0;
    options.method = Method::automatic;
    const DenseOperator<T> SA(tile_of(SAB).middle_cols(0, d));
    const DenseBlocks<T> SB(tile_of(SAB).middle_cols(d, B.cols()));
    Monitor monitor(options);
    Problem<T> sketched(caller, SA, SB, options, monitor);
    // A sketch's small rows mean nothing.
    sketched.request.rule.scaling =
        std::min<Scaling>(sketched.request.rule.scaling, Scaling::columns);
    // Only a factor in the tall form has null vectors that can be tried on A.
    FactoredSolution<T> result = solve(sketched, {.need = k < d ? Need::inverse : Need::solution});
    fit = std::move(result.solution);
    const TriangularFactor<T>& factor = result.factorization->dense()->factor;
    if (fit.ok() && factor.deficient() && options.ridge == 0) {
      const Problem<T> whole(caller, A, B, options, monitor);
      if (!confirms_null_space(whole, factor.dependence)) fit.status = Status::lost_rank;
      ++passes;
    }
  } else {
    A.require_finite(caller, RightHandSides<T>(B));
    fit.status = Status::out_of_range;
    fit.x = zeros<Matrix<T>>(d, B.cols());
  }
  // Fitting takes `rank` of the k degrees of freedom out of the sketched residual, and adds about
  // as many to the true one.
  if (k == fit.rank && k < A.shape().rows) {
    fit.residual_norm = Summary::unknown;
  } else if (k < A.shape().rows && fit.residual_norm != Summary::unknown) {
    fit.residual_norm *= static_cast<double>(k) / static_cast<double>(k - fit.rank);
  }
  fit.method = Method::sketch;
  fit.sketch_rows = k;
  fit.passes = passes;
  fit.iterations = 0;
  fit.checked = false;
  fit.backward_error = fit.epsilon = Summary::unknown;
  return fit;
}
SKETCHLS_DETAIL_ENTRY_POINT(solve_sketched);

/// The error estimate relies on ‖Sy‖ ≈ ‖y‖, so a sketch of unknown make is measured and rescaled.
template <Number T>
void calibrate(const Problem<T>& problem, Matrix<T>& SAB) {
  const Index d = problem.shape.cols;
  const Tile<const T> SA = tile_of(SAB).middle_cols(0, d);
  const RealOf<T> size = norm(SA.data, SA.rows * d);
  if (!is_finite(size) || size == 0) return;
  Matrix<T> v = probe<T>(d);
  scale(v.data(), T(1 / size), d);
  auto image = zeros<Matrix<T>>(SA.rows, 1);
  add_product(tile_of(image), SA, tile_of(v));
  const auto ratio =
      static_cast<RealOf<T>>(problem.length_of(v)) / norm(image.data(), image.size());
  if (is_finite(ratio) && ratio > 0) scale(SAB.data(), T(ratio), SAB.size());
}

/// Who made a sketch, which says whether its scale can be relied on.
enum class Maker : std::uint8_t { library, user };

template <Number T>
Solution<Matrix<T>> precondition(std::string_view caller, const Operator<T>& A, const Blocks<T>& B,
                                 Matrix<T> SAB, Options options, Maker maker) {
  if (maker == Maker::user) options.epsilon = 0;
  Monitor monitor(options);
  const Problem<T> problem(caller, A, B, options, monitor);
  const Index d = problem.shape.cols;
  monitor.count_pass();
  if (problem.shape.rows == 0 || d == 0) return solve_empty(problem).solution;
  for (Index c = 0; c < B.cols(); ++c) scale(&SAB(0, d + c), T(problem.B.scales()[c]), SAB.rows());
  if (maker == Maker::user) calibrate(problem, SAB);
  return solve(problem, {.sketch = &SAB}).solution;
}
SKETCHLS_DETAIL_ENTRY_POINT(precondition);

template <Sketch S>
Seed seed_of(const S& sketch) {
  if constexpr (BuiltInSketch<S>) {
    return sketch.seed();
  } else {
    return {};
  }
}

}  // namespace detail

/// Solves min ‖SAx − Sb‖ in place of min ‖Ax − b‖, reading A once. A sketch from for_regression
/// gives a residual within 1 + ε of the least, but one pass cannot check that: `checked` is false
/// and `residual_norm` is an estimate. If SA lacks full rank, a second pass tells whether A does.
/// Throws std::invalid_argument as lstsq does, and if S does not fit A or has too few rows.
template <Sketch S, MatrixLike MatA, MatrixLike Rhs>
  requires HasScalar<MatA, typename S::Scalar> && HasScalar<Rhs, typename S::Scalar>
[[nodiscard]] SolutionFor<Rhs> sketch_and_solve(const S& sketch, const MatA& A, const Rhs& b,
                                                const Options& options = {}) {
  constexpr std::string_view caller = "sketch_and_solve";
  detail::require_sketchable(caller, sketch, A, b, options);
  const detail::ThreadLimit limit(options.threads);
  auto fit = detail::solve_sketched<typename S::Scalar>(
      caller, *detail::input_for(caller, A, options).A, detail::hold(b).view,
      detail::sketch_both(caller, sketch, A, b), options);
  fit.seed = detail::seed_of(sketch);
  return detail::shaped_like<Rhs>(std::move(fit));
}

/// lstsq with the factor of SA as its preconditioner. Each pass gains a factor of about √(d/k).
/// `epsilon` is honoured for the library's sketches; a composed or foreign one gets full accuracy.
/// Throws as sketch_and_solve does.
template <Sketch S, MatrixLike MatA, MatrixLike Rhs>
  requires HasScalar<MatA, typename S::Scalar> && HasScalar<Rhs, typename S::Scalar>
[[nodiscard]] SolutionFor<Rhs> sketch_and_precondition(const S& sketch, const MatA& A, const Rhs& b,
                                                       const Options& options = {}) {
  constexpr std::string_view caller = "sketch_and_precondition";
  detail::require_sketchable(caller, sketch, A, b, options);
  const detail::ThreadLimit limit(options.threads);
  auto fit = detail::precondition<typename S::Scalar>(
      caller, *detail::input_for(caller, A, options).A, detail::hold(b).view,
      detail::sketch_both(caller, sketch, A, b), options,
      detail::BuiltInSketch<S> ? detail::Maker::library : detail::Maker::user);
  fit.seed = detail::seed_of(sketch);
  return detail::shaped_like<Rhs>(std::move(fit));
}

}  // namespace sketchls::inline SKETCHLS_ABI
