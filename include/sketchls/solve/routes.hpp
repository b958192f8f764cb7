// Following a route as far as its factor, and making sure that the factor has the rank of A.
#pragma once

#include <cmath>
#include <optional>
#include <sketchls/solve/preconditioner.hpp>
#include <sketchls/solve/problem.hpp>
#include <utility>

namespace sketchls::detail {

template <Number T>
struct Attempt {
  Status status = Status::not_solved;
  Preconditioner<T> preconditioner;
  /// Set in place of a factor where A is so large or so small that a pass would leave the range.
  std::optional<TsqrFactor<T>> unrefinable = {};
};

/// Whether products of A with residuals and with corrections stay within range.
template <Number T>
bool in_range(const Factor<T>& factor) {
  constexpr double room = machine_epsilon<T> * machine_epsilon<T>;
  constexpr auto least = static_cast<double>((std::numeric_limits<RealOf<T>>::min)()) / room;
  return std::all_of(factor.norms().data(), factor.norms().data() + factor.cols(), [](double size) {
    return size == 0 || (is_finite(size) && size > least && size < 1 / least);
  });
}

/// ‖Av‖, with the ridge. One pass.
template <Number T>
double length_on(Problem<T>& problem, const Matrix<T>& v) {
  return std::sqrt(problem.product_pass(v).squares[0] + problem.penalty(v.data()));
}

/// Whether the directions that the factor dropped are null for A too.
template <Number T>
bool confirms_dropped(Problem<T>& problem, const Factor<T>& factor) {
  if (!factor.deficient()) return true;
  const double length = length_on(problem, factor.dropped());
  return is_finite(length) && length <= 4 * problem.tolerance();
}

/// Whether the weakest direction that the factor kept is more than the factor's rounding error.
template <Number T>
bool confirms_weakest(Problem<T>& problem, const Factor<T>& factor) {
  const Extremes<T>& extremes = factor.extremes();
  if (factor.rank() == 0) return true;
  if (extremes.smallest == 0) return false;
  return length_on(problem, factor.lift(extremes.weakest)) > extremes.smallest / 3;
}

template <Number T>
double gram_unit(const Route& route) {
  return route.single ? machine_epsilon<float> : machine_epsilon<T>;
}

/// For a factor of A itself. Nothing is known of how a matrix-free operator rounds.
template <Number T>
double contraction_of(const Problem<T>& problem, const Factor<T>& factor, double unit) {
  if (problem.shape().storage == Storage::matrix_free || factor.extremes().smallest < unit)
    return 1;
  return factor.gram_noise(unit);
}

/// Above this Gram noise, long sums could have hidden a dependence, and a pass rules that out.
inline constexpr double doubtful_noise = 1.0 / 4096;

template <Number T>
Attempt<T> follow_gram(Problem<T>& problem, const Route& route) {
  Matrix<T> gram =
      problem.read(Method::gram, [&](const Operator<T>& A, const Blocks<T>& B, Watch* watch) {
        return A.gram(B, {route.single}, watch);
      });
  if (problem.cancelled()) return {Status::cancelled, {route, {}}};
  if (!all_finite(gram)) problem.require_finite();
  const double unit = gram_unit<T>(route);
  auto factor = Factor<T>::from_gram(std::move(gram), problem.options().ridge, unit);
  if (!factor || factor->extremes().smallest <= 4 * problem.tolerance()) {
    return {Status::ill_conditioned, {route, {}}};
  }
  const double noise = contraction_of(problem, *factor, unit);
  if (noise > doubtful_noise && !confirms_weakest(problem, *factor)) {
    return {Status::ill_conditioned, {route, {}}};
  }
  return {Status::success, {route, std::move(*factor), stretch_of(route), noise}};
}

template <Number T>
Attempt<T> follow_direct(Problem<T>& problem, const Route& route) {
  const auto reduce = [](const Operator<T>& A, const Blocks<T>& B, Watch* watch) {
    return A.reduce(B, watch);
  };
  TsqrFactor<T> triangle = problem.read(Method::direct, reduce);
  if (problem.cancelled()) return {Status::cancelled, {route, {}}};
  if (!all_finite(triangle.rows)) {
    problem.require_finite();
    return {Status::out_of_range, {route, {}}};
  }
  auto factor = Factor<T>::from_rows(triangle.rows, problem.shape().cols, problem.options().ridge,
                                     problem.tolerance());
  if (!in_range(factor)) return {Status::success, {route, std::move(factor)}, std::move(triangle)};
  const double contraction = contraction_of(problem, factor, machine_epsilon<T>);
  return {Status::success, {route, std::move(factor), stretch_of(route), contraction}};
}

/// From S·[A B]: by Cholesky where the condition allows, and otherwise by QR.
template <Number T>
Attempt<T> factor_sketch(Problem<T>& problem, Route route, const Matrix<T>& SAB) {
  const Index d = problem.shape().cols;
  const double ridge = problem.options().ridge;
  const double tolerance = problem.tolerance();
  const auto found = [&](Factor<T>& factor) -> Attempt<T> {
    return {Status::success, {route, std::move(factor), stretch_of(route)}};
  };
  // The sums that make a sketch can round a dependent column to well above the tolerance.
  const double doubtful = 256 * tolerance;
  const DenseBlocks<T> SA(tile_of(SAB).middle_cols(0, d));
  const DenseBlocks<T> SB(tile_of(SAB).middle_cols(d, SAB.cols() - d));
  while (!route.ill) {
    const double unit = gram_unit<T>(route);
    auto factor =
        Factor<T>::from_gram(route.single ? gram<Single<T>>(SA, SB) : gram<T>(SA, SB), ridge, unit);
    if (factor && factor->gram_noise(unit) <= doubtful_noise &&
        factor->extremes().smallest > doubtful) {
      return found(*factor);
    }
    route.ill = !std::exchange(route.single, false);
  }
  if (!all_finite(SAB)) {
    problem.require_finite();
    return {Status::out_of_range, {route, {}}};
  }
  const Matrix<T> rows = reduce_blocks(SA, SB, nullptr).rows;
  if (!all_finite(rows)) return {Status::out_of_range, {route, {}}};
  auto factor = Factor<T>::from_rows(rows, d, ridge, tolerance);
  if (!in_range(factor)) return {Status::out_of_range, {route, {}}};
  const auto sound = [&] {
    return factor.extremes().smallest > doubtful || confirms_weakest(problem, factor);
  };
  if (!sound()) {
    factor = Factor<T>::from_rows(rows, d, ridge, 8 * factor.extremes().smallest + tolerance);
    if (!sound()) return {Status::lost_rank, {route, {}}};
  }
  if (!confirms_dropped(problem, factor)) return {Status::lost_rank, {route, {}}};
  return found(factor);
}

template <Number T>
Attempt<T> follow(Problem<T>& problem, const Route& route) {
  if (!problem.report(route.method, false, 0)) return {Status::cancelled, {route, {}}};
  if (route.method == Method::gram) return follow_gram(problem, route);
  if (route.method == Method::direct) return follow_direct(problem, route);
  const SparseSign<T> S(route.rows, problem.shape().rows, problem.options().seed, route.nonzeros);
  const Matrix<T> SAB = problem.read(Method::sketch, [&](const Operator<T>& A, const Blocks<T>& B,
                                                         Watch*) { return A.sketch(S, B, 0); });
  if (problem.cancelled()) return {Status::cancelled, {route, {}}};
  return factor_sketch(problem, route, SAB);
}

}  // namespace sketchls::detail
