// A sparse A with heavy rows: the factorization of A with those rows capped.
#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <sketchls/solve/driver/candidates.hpp>
#include <sketchls/solve/driver/deferred_correction.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Capping rows changes neither the rank nor the null space.
template <Number T>
class CappedFactorization final : public Factorization<T> {
 public:
  std::shared_ptr<const CappedRows<T>> rows;
  std::shared_ptr<const Factorization<T>> inner;

  CappedFactorization(std::shared_ptr<const CappedRows<T>> capped_rows,
                      std::shared_ptr<const Factorization<T>> of_capped)
      : Factorization<T>(*of_capped), rows(std::move(capped_rows)), inner(std::move(of_capped)) {}

  [[nodiscard]] Preconditioned<T> solve(const Matrix<T>& G) const override {
    return inner->solve(G);
  }
  [[nodiscard]] Preconditioning kind() const override { return inner->kind(); }
  void project(Matrix<T>& X) const override { inner->project(X); }
  [[nodiscard]] std::optional<std::vector<Index>> dependent_columns() const override {
    return inner->dependent_columns();
  }
  [[nodiscard]] const CappedFactorization* capped() const override { return this; }
};

/// A family of one. It keeps a reference to the strategy too.
template <Number T>
class HeavyRowCandidate final : public Candidates<T> {
  using Candidates<T>::problem;

 public:
  HeavyRowCandidate(const Problem<T>& posed, const Strategy<T>& strategy,
                    std::shared_ptr<const CappedRows<T>> rows)
      : Candidates<T>(posed), strategy_(&strategy), rows_(std::move(rows)) {}

  /// Those of a kept factorization, or else those that A has. Null if it has none.
  SKETCHLS_DETAIL_COLD static std::shared_ptr<const CappedRows<T>> rows_of(
      const Problem<T>& problem, const Strategy<T>& strategy) {
    if (strategy.kept) return strategy.kept->capped() ? strategy.kept->capped()->rows : nullptr;
    if (problem.request.rule.scaling != Scaling::rows_and_columns) return nullptr;
    return problem.A.with_capped_rows(problem.options.ridge);
  }

  // The factorization comes out of the first solve, so the work is all done here.
  SKETCHLS_DETAIL_COLD bool factorize_next(FactoredSolution<T>& result) override {
    if (std::exchange(is_done_, true)) return false;
    Strategy<T> inner = *strategy_;
    if (inner.kept) inner.kept = inner.kept->capped()->inner;
    if (inner.precedent != nullptr && inner.precedent->capped() != nullptr)
      inner.precedent = inner.precedent->capped()->inner.get();
    Buffer<T> scratch;
    Matrix<T> B(problem.shape.rows, problem.B.cols());
    if (B.size() > 0) copy_tile(tile_of(B), problem.B.row_block(0, B.rows(), scratch));
    FactoredSolution<T> made = DeferredCorrection<T>(problem, *rows_, inner).run(std::move(B));
    fit_ = std::move(made.solution);
    result.factorization = std::make_shared<CappedFactorization<T>>(rows_, made.factorization);
    return true;
  }

  SKETCHLS_DETAIL_COLD Solution<Matrix<T>> refine_with(
      const Factorization<T>& /*unused*/) override {
    const Vector<double> squares = problem.pass(problem.B, fit_.x).squares;
    fit_.residual_norm = 0;
    for (Index c = 0; c < fit_.x.cols(); ++c) {
      fit_.residual_norm =
          joint_norm(fit_.residual_norm, std::sqrt(squares[c]) / problem.b_scale(c));
      scale(&fit_.x(0, c), T(1 / problem.B.scales()[c]), fit_.x.rows());
    }
    fit_.condition = Summary::unknown;
    if (fit_.ok() && !all_finite(fit_.x)) fit_.status = Status::out_of_range;
    return std::move(fit_);
  }

  [[nodiscard]] bool accepts(const Solution<Matrix<T>>& fit) override { return fit.ok(); }

 private:
  const Strategy<T>* strategy_;
  std::shared_ptr<const CappedRows<T>> rows_;
  Solution<Matrix<T>> fit_;
  bool is_done_ = false;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
