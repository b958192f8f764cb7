// A factorization with no dense factor: a preconditioner, and the null vectors that are known.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/factor/factorization.hpp>
#include <sketchls/factor/sparse/sequence.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

template <Number T>
class SparseFactorization final : public Factorization<T> {
 public:
  Columns<T> columns;
  std::shared_ptr<const Preconditioner<T>> preconditioner;
  /// How much of a vector one plain step of refinement leaves. It is `unlimited` unless a probe has
  /// shown that such steps converge, and so that the preconditioned gradient measures the error.
  double error = unlimited;
  /// If set, the iteration starts from zero and has no preconditioner, which gives the shortest x
  /// whatever the null space is.
  bool stays_in_row_space = false;
  /// With a ridge, a step must not leave the row space even on its way.
  bool has_ridge = false;
  /// Of the penalised problem, once the row space is known.
  Index nullity = 0;

  SparseFactorization() { this->route.method = Method::iterative; }

  /// Takes the parts of it that are set.
  SKETCHLS_DETAIL_COLD void adopt(Revelation<T> made) {
    if (made.preconditioner) preconditioner = std::move(made.preconditioner);
    error = unlimited;
    this->knows_row_space = false;
    this->rank = Summary::unknown_rank;
    if (!made.null_space) return;
    columns.null_space = std::move(*made.null_space);
    columns.null_space.restrict_to(columns.norms);
  }

  [[nodiscard]] bool is_trusted() const { return error < unlimited && !stays_in_row_space; }

  /// The relative error of the inverse that it gives, beyond what Householder QR would leave.
  [[nodiscard]] double inverse_error() const {
    return is_trusted() && kind() == Preconditioning::qr ? 0 : error;
  }

  /// Records that x has no freedom but the known null vectors, which settles the rank.
  SKETCHLS_DETAIL_COLD void accept_null_space(const Problem<T>& problem) {
    const Index d = columns.norms.size();
    // A ridge that is lost beside the typical column does not count.
    const bool penalised =
        std::sqrt(problem.options.ridge) > problem.request.rule.tolerance * columns.typical;
    nullity = penalised ? 0 : columns.null_space.dimension();
    this->rank = std::min<Index>(d - nullity, problem.shape.rows);
    this->knows_row_space = true;
  }

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    if (stays_in_row_space)
      return Diagonal<T>(Vector<double>::Constant(G.rows(), 1 / columns.typical)).solve(G);
    if (!has_ridge || columns.null_space.has_only_axes()) return preconditioner->solve(G);
    Matrix<T> projected = G;
    project(projected);
    Preconditioned<T> result = preconditioner->solve(projected);
    project(result.steps);
    return result;
  }

  [[nodiscard]] Preconditioning kind() const override {
    return stays_in_row_space ? Preconditioning::none : preconditioner->kind();
  }

  void project(Matrix<T>& X) const override { columns.null_space.project(tile_of(X)); }

  SKETCHLS_DETAIL_COLD [[nodiscard]] std::optional<std::vector<Index>> dependent_columns()
      const override {
    if (!this->knows_row_space) return std::nullopt;
    return columns.null_space.columns(columns.norms);
  }

  [[nodiscard]] const SparseFactorization* sparse() const override { return this; }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
