// A factorization with no dense factor: a preconditioner, and the null vectors that are known.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/factor/factorization.hpp>
#include <sketchls/factor/sparse/columns.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class SparseFactorization final : public Factorization<T> {
 public:
  Columns<T> columns;
  std::shared_ptr<const Preconditioner<T>> preconditioner;

  SparseFactorization() { this->route.method = Method::iterative; }

  /// Records that x has no freedom but the known null vectors, which settles the rank.
  SKETCHLS_DETAIL_COLD void accept_null_space(const Problem<T>& problem) {
    const Index d = columns.norms.size();
    // A ridge that is lost beside the typical column does not count.
    const bool penalised =
        std::sqrt(problem.options.ridge) > problem.request.rule.tolerance * columns.typical;
    this->rank =
        std::min<Index>(penalised ? d : d - columns.null_space.dimension(), problem.shape.rows);
    this->knows_row_space = true;
  }

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    return preconditioner->solve(G);
  }

  [[nodiscard]] Preconditioning kind() const override { return preconditioner->kind(); }

  void project(Matrix<T>& X) const override {
    for (Index c = 0; c < X.cols(); ++c) columns.null_space.project(&X(0, c));
  }

  SKETCHLS_DETAIL_COLD [[nodiscard]] std::optional<std::vector<Index>> dependent_columns()
      const override {
    return this->knows_row_space ? std::optional(columns.null_space.columns()) : std::nullopt;
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
