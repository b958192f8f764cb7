// Preconditioning by the few rows that dominate their columns, with the diagonal in place of all
// the others. Under very uneven weights those rows tie unknowns together so tightly that the
// diagonal alone is slow. It is a support preconditioner in the sense of Vaidya.
#pragma once

#include <memory>
#include <sketchls/factor/sparse/complete/factorizer.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The inverse norms are those of the columns of [A; √λ·I]. Null unless A has such rows and
/// applying their factor costs less than a pass.
template <Number T>
std::shared_ptr<const Preconditioner<T>> factor_dominant_rows(const Operator<T>& A,
                                                              const Vector<double>& inverse_norms,
                                                              const NormalRequest& request) {
  const auto rows = A.dominant_rows(inverse_norms);
  const auto G = rows ? rows->normal_matrix(request) : std::nullopt;
  if (!G) return nullptr;
  constexpr double work_per_entry = 256;  // as long as about eight steps
  const double entries = A.shape().entries;
  const Analysis analysis = analyse(adjacency_of(*G), work_per_entry * entries, entries / 2);
  if (!analysis.nodes) return nullptr;
  // In these scales, the ones on the factored diagonal stand for the whole columns.
  auto L = SupernodalCholesky<Double<T>>::factor(analysis.nodes, *G, inverse_norms / request.scale,
                                                 {least_cholesky_quotient, false}, nullptr);
  if (!L) return nullptr;
  auto factor =
      std::make_shared<CompleteFactor<T>>(Preconditioning::cholesky, std::move(*L), inverse_norms);
  factor->is_of_A = false;
  return factor;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
