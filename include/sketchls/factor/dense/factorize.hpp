// Making a dense factorization by each route. Its rank is confirmed on A.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/core/solution.hpp>
#include <sketchls/factor/dense/confirm.hpp>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/factor/dense/gram_correction.hpp>
#include <sketchls/factor/dense/row_sample.hpp>
#include <sketchls/factor/range.hpp>
#include <sketchls/factor/route.hpp>
#include <sketchls/linalg/rank/factor_from_gram.hpp>
#include <sketchls/linalg/rank/factor_from_rows.hpp>
#include <sketchls/operator/dense.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
bool in_range(const Problem<T>& problem, const TriangularFactor<T>& factor) {
  return in_range(problem, ridged_norms(factor.norms, factor.ridge));
}

template <Number T>
DenseFactorization<T> succeeded(const Problem<T>& problem, const Route& route,
                                TriangularFactor<T> factor) {
  DenseFactorization<T> made(route, std::move(factor), problem.shape.rows,
                             problem.request.rule.tolerance);
  // Nothing is known of how a matrix-free operator rounds.
  if (route.method != Method::sketch && problem.shape.storage != Storage::matrix_free &&
      made.factor.smallest() >= gram_unit<T>(route)) {
    made.contraction = made.factor.triangle.orthogonality_loss(gram_unit<T>(route));
  }
  return made;
}

/// Cholesky of AᴴA.
template <Number T>
SKETCHLS_DETAIL_COLD DenseFactorization<T> factorize_gram(const Problem<T>& problem,
                                                          const Route& route) {
  Matrix<T> sums = problem.monitor.watch_pass(
      [&](Watch* watch) { return problem.A.gram(problem.B, {route.precision}, watch); });
  if (problem.monitor.cancelled()) return {route, Status::cancelled};
  if (!all_finite(sums)) problem.require_finite();
  GramMatrix<T> gram(std::move(sums), gram_unit<T>(route), problem.request);
  if (std::ssize(nontrivial_columns(gram.proposal())) > route.most_dependent) {
    return {route, Status::ill_conditioned};
  }
  // If A refutes the dependence, the factor has full rank, and stands or falls by its condition.
  auto factor = gram.factor(confirm_dependence(problem, gram.proposal()).value_or(Dependence<T>()));
  if (!factor || !in_range(problem, *factor)) return {route, Status::ill_conditioned};
  DenseFactorization<T> made = succeeded(problem, route, std::move(*factor));
  if (made.contraction.value_or(1) > doubtful_orthogonality_loss &&
      !confirms_smallest(problem, made.factor)) {
    return {route, Status::ill_conditioned};
  }
  return made;
}

template <Number T>
ReducedRows<T> reduce(const Operator<T>& A, const RightHandSides<T>& B, Index kept, Watch* watch) {
  if (A.shape().rows < A.shape().cols) return ReducedRows<T>::wide(A.dense_rows(B), B.cols());
  return A.reduce(B, kept, watch);
}

/// Householder QR of A.
template <Number T>
DenseFactorization<T> factorize_rows(const Problem<T>& problem, const Route& route) {
  const Index kept = route.row_wise ? first_light_row(problem.shape.rows, problem.shape.cols) : 0;
  ReducedRows<T> rows = problem.monitor.watch_pass(
      [&](Watch* watch) { return reduce(problem.A, problem.B, kept, watch); });
  if (problem.monitor.cancelled()) return {route, Status::cancelled};
  if (!rows.is_finite()) {
    problem.require_finite();
    return {route, Status::out_of_range};
  }
  DenseFactorization<T> made = succeeded(problem, route, factor_from_rows(rows, problem.request));
  if (in_range(problem, made.factor)) return made;
  if (problem.is_adjoint_of_wide()) return {route, Status::out_of_range};
  made.unrefinable = std::move(rows);
  return made;
}

/// The sums that make a sketch can round a dependent column to well above the rank tolerance.
template <Number T>
bool is_above_sketch_rounding(const Problem<T>& problem, const TriangularFactor<T>& factor) {
  constexpr double sketch_rounding = 256;
  return factor.smallest() > sketch_rounding * problem.request.rule.tolerance;
}

/// From the rows that QR leaves of S·[A B]. Nothing if they do not have the rank of A.
template <Number T>
SKETCHLS_DETAIL_COLD std::optional<TriangularFactor<T>> confirmed_factor(const Problem<T>& problem,
                                                                         TriangularFactor<T> factor,
                                                                         const Matrix<T>& rows) {
  const Index d = problem.shape.cols;
  FactorRequest request = problem.request;
  const auto smallest_is_real = [&] {
    return is_above_sketch_rounding(problem, factor) || confirms_smallest(problem, factor);
  };
  if (!smallest_is_real()) {
    constexpr double above_rounding = 8;  // a pivot may exceed the singular value by that much
    request.rule.tolerance += above_rounding * factor.smallest();
    factor = factor_from_rows(rows, d, request);
    if (!smallest_is_real()) return std::nullopt;
  }
  if (confirms_null_space(problem, factor.dependence)) return factor;
  if (request.ridge == 0) return std::nullopt;
  // The sketch has lost a direction of A, but the ridge can stand in for it.
  factor = start_factor<T>(factor.norms, {}, request);
  factor.triangle = {with_ridge(triangularise(rows, d), std::sqrt(request.ridge)),
                     ridged_norms(factor.norms, request.ridge)};
  if (!is_above_sketch_rounding(problem, factor)) return std::nullopt;
  return factor;
}

/// From S·[A B] = √weight·[SA SB]: by Cholesky where the condition allows, and otherwise by QR.
template <Number T>
SKETCHLS_DETAIL_COLD DenseFactorization<T> factorize_sketched_rows(const Problem<T>& problem,
                                                                   Route route,
                                                                   const Operator<T>& SA,
                                                                   const Blocks<T>& sketched_rhs,
                                                                   double weight) {
  const Index d = problem.shape.cols;
  const RightHandSides<T> SB(sketched_rhs);
  const auto times = [](Matrix<T> M, double factor) {
    if (factor != 1) scale(M.data(), T(static_cast<RealOf<T>>(factor)), M.size());
    return M;
  };
  while (!route.needs_qr) {
    const double unit = gram_unit<T>(route);
    GramMatrix<T> gram(times(SA.gram(SB, {route.precision}, nullptr), weight), unit,
                       problem.request);
    auto factor = gram.proposal().nullity() == 0 ? gram.factor() : std::nullopt;
    if (factor && is_above_sketch_rounding(problem, *factor) && in_range(problem, *factor) &&
        factor->triangle.orthogonality_loss(unit) <= doubtful_orthogonality_loss) {
      return succeeded(problem, route, std::move(*factor));
    }
    // Single precision gives way to working precision, and that to QR.
    route.needs_qr = route.precision == Precision::working;
    route.precision = Precision::working;
  }
  const ReducedRows<T> reduced = reduce<T>(SA, SB, 0, nullptr);
  const Matrix<T> rows = times(reduced.stacked(), std::sqrt(weight));
  if (!all_finite(rows)) {
    problem.require_finite();
    return {route, Status::out_of_range};
  }
  TriangularFactor<T> factor = factor_from_rows(rows, d, problem.request);
  if (!in_range(problem, factor)) return {route, Status::out_of_range};
  auto confirmed = confirmed_factor(problem, std::move(factor), rows);
  if (!confirmed) return {route, Status::lost_rank};
  return succeeded(problem, route, std::move(*confirmed));
}

template <Number T>
DenseFactorization<T> factorize_sketch(const Problem<T>& problem, const Route& route,
                                       const Matrix<T>& SAB) {
  const Index d = problem.shape.cols;
  return factorize_sketched_rows(problem, route, DenseOperator<T>(tile_of(SAB).middle_cols(0, d)),
                                 DenseBlocks<T>(tile_of(SAB).middle_cols(d, SAB.cols() - d)), 1);
}

template <Number T>
SKETCHLS_DETAIL_COLD DenseFactorization<T> factorize_sparse_sign(const Problem<T>& problem,
                                                                 const Route& route) {
  const SparseSign<T> S(route.sketch_rows, problem.shape.rows, problem.options.seed,
                        route.nonzeros);
  const Matrix<T> SAB =
      problem.monitor.watch_pass([&](Watch*) { return problem.A.sketch(S, problem.B, 0); });
  if (problem.monitor.cancelled()) return {route, Status::cancelled};
  return factorize_sketch(problem, route, SAB);
}

/// The rows are read where they lie.
template <Number T>
SKETCHLS_DETAIL_COLD DenseFactorization<T> factorize_sample(const Problem<T>& problem,
                                                            const Route& route) {
  const auto sample = [&](const Blocks<T>& M) {
    return sample_of(problem, M, route.sketch_rows,
                     sample_run(route.sketch_rows, problem.shape.cols), SampleUse::factor);
  };
  const BlockOperator<T> SA(std::make_shared<SampledBlocks<T>>(sample(*problem.A.dense_blocks())));
  DenseFactorization<T> made = problem.monitor.watch_pass([&](Watch*) {
    return factorize_sketched_rows(problem, route, SA, sample(problem.B), 1 / route.sampled_share);
  });
  if (problem.monitor.cancelled()) return {route, Status::cancelled};
  if (made.ok() && !fits_other_rows(problem, made.factor, route.sketch_rows))
    return {route, Status::lost_rank};
  return made;
}

/// The factor of a sketch, corrected on all the rows of A or on a larger sample.
template <Number T>
SKETCHLS_DETAIL_COLD DenseFactorization<T> corrected(const Problem<T>& problem, const Route& route,
                                                     TriangularFactor<T> factor) {
  const Blocks<T>& A = *problem.A.dense_blocks();
  const bool is_corrected = problem.monitor.watch_pass([&](Watch* watch) {
    if (route.corrected_share == 1) return correct_by_gram(factor, A, problem.B, 1, watch);
    const auto n = static_cast<double>(A.rows());
    const auto rows = static_cast<Index>(route.corrected_share * n);
    const auto sample = [&](const Blocks<T>& M) {
      return sample_of(problem, M, rows, sample_run(rows, A.cols()), SampleUse::correction);
    };
    const double weight = n / static_cast<double>(sample(A).rows());
    return correct_by_gram(factor, sample(A), sample(problem.B), weight, watch);
  });
  if (problem.monitor.cancelled()) return {route, Status::cancelled};
  if (!is_corrected) return {route, Status::lost_rank};
  return succeeded(problem, route, std::move(factor));
}

template <Number T>
DenseFactorization<T> factorize(const Problem<T>& problem, const Route& route) {
  problem.monitor.start_route(route.method);
  if (problem.monitor.cancelled()) return {route, Status::cancelled};
  if (route.method == Method::gram) return factorize_gram(problem, route);
  if (route.method == Method::direct) return factorize_rows(problem, route);
  // A route that was kept from another matrix may not suit this one.
  if ((route.is_sample() || route.corrected_share > 0) && problem.A.dense_blocks() == nullptr)
    return {route, Status::lost_rank};
  DenseFactorization<T> made =
      route.is_sample() ? factorize_sample(problem, route) : factorize_sparse_sign(problem, route);
  if (!made.ok() || route.corrected_share == 0) return made;
  return corrected(problem, route, std::move(made.factor));
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
