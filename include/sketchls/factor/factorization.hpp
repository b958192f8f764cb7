// "A, factored": what a solve knows of A before it looks at a right-hand side. It may be as little
// as the diagonal of AᴴA, or as much as the triangle of Householder QR.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <sketchls/core/solution.hpp>
#include <sketchls/factor/preconditioner.hpp>
#include <sketchls/factor/route.hpp>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Which normal equations are factored: AᴴA + λI for x itself, or AAᴴ + λI for the y in x = Aᴴy.
enum class Form : std::uint8_t { tall, wide };

template <Number T>
class DenseFactorization;
template <Number T>
class SparseFactorization;
template <Number T>
class CappedFactorization;

/// As a Preconditioner, it applies M⁻¹ for an M that is close to the matrix of its form. What it
/// says of columns and null vectors is about A in the tall form, and about Aᴴ in the wide one.
template <Number T>
class Factorization : public Preconditioner<T> {
 public:
  /// After a failure, only the route and the form have a meaning.
  Status status = Status::success;
  Route route;
  Form form = Form::tall;
  /// What to make passes over: Aᴴ in the wide form, and else a faster copy of A. Null for A itself.
  std::shared_ptr<const Operator<T>> matrix;

  /// As Summary reports them.
  Index rank = Summary::unknown_rank;
  double condition = Summary::unknown;
  /// Whether project() removes the whole null space, so that refinement gives the shortest x.
  bool knows_row_space = false;

  [[nodiscard]] bool ok() const { return status == Status::success; }

  /// Takes the known null vectors out of each column of X.
  virtual void project(Matrix<T>& X) const = 0;

  /// The columns that are combinations of others, in rising order, if they are all known.
  [[nodiscard]] virtual std::optional<std::vector<Index>> dependent_columns() const = 0;

  /// Whether M is the matrix itself to at least two thirds of the digits. Within the row space,
  /// solve() then gives the entries of (AᴴA + λI)⁺.
  [[nodiscard]] virtual bool is_exact() const { return false; }

  /// Not null if there is a dense triangular factor. Only that bounds how far M is from the matrix,
  /// so that a small preconditioned gradient proves a small error.
  [[nodiscard]] virtual const DenseFactorization<T>* dense() const { return nullptr; }
  [[nodiscard]] virtual const SparseFactorization<T>* sparse() const { return nullptr; }
  /// Not null if it is that of A with its heavy rows capped.
  [[nodiscard]] virtual const CappedFactorization<T>* capped() const { return nullptr; }
};

/// A solution, and the factorization that it came from.
template <Number T>
struct FactoredSolution {
  Solution<Matrix<T>> solution;
  std::shared_ptr<const Factorization<T>> factorization = {};
};

/// Says in `fit` what the factorization shows of A.
template <Number T>
void describe(const Factorization<T>& factorization, Summary& fit) {
  fit.method = factorization.route.method;
  fit.sketch_rows = factorization.route.sketch_rows;
  if (!factorization.ok()) return;
  fit.rank = factorization.rank;
  fit.condition = factorization.condition;
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
