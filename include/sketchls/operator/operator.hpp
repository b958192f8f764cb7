// All that the solvers know of A. Dense, sparse, matrix-free, centred and distributed matrices are
// operators, so each algorithm is compiled once for each scalar type.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <memory>
#include <optional>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/watch.hpp>
#include <sketchls/linalg/dense/condition.hpp>
#include <sketchls/linalg/dense/pass.hpp>
#include <sketchls/linalg/dense/reduced_rows.hpp>
#include <sketchls/linalg/sparse/normal_matrix.hpp>
#include <sketchls/operator/right_hand_sides.hpp>
#include <sketchls/sketch/sparse_sign.hpp>
#include <string_view>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

enum class Storage : std::uint8_t { dense, sparse, matrix_free };

/// The size of the whole problem, from which the route is chosen.
struct Shape {
  Index rows = 0;
  Index cols = 0;
  /// The numbers that one pass reads.
  double entries = 0;
  Storage storage = Storage::dense;
  /// They share the rows. Each makes a whole sketch, and one of them factors the sum.
  int processes = 1;
};

/// About `rows` rows from all over a matrix, in its first `cols` columns.
struct Sample {
  Index rows = 0;
  Index cols = 0;
};

/// The type in which the products of a Gram matrix are summed.
enum class Precision : std::uint8_t { working, single };

struct GramRequest {
  Precision precision = Precision::working;
  /// A sample comes with no right-hand sides.
  std::optional<Sample> sample = {};
};

template <Number T>
class Operator;

/// A matrix in which some rows stand, at a moderate weight, for heavy rows or for constraints.
template <Number T>
struct CappedRows {
  std::shared_ptr<const Operator<T>> matrix = {};
  /// Row rows[i] of the matrix is factors[i] times row i of the originals.
  std::shared_ptr<const Operator<T>> originals = {};
  std::vector<Index> rows = {};
  Vector<double> factors = {};
  /// If so, they must hold exactly.
  bool are_constraints = false;
};

/// The weight that such rows keep beside unit columns. Cholesky then loses two fifths of the
/// digits, and a step of their correction gains as many.
template <Number T>
double capped_weight() {
  return std::pow(machine_epsilon<T>, -1.0 / 5);
}

template <Number T>
class Operator {
 public:
  using Scalar = T;

  Operator() = default;
  Operator(const Operator&) = default;
  Operator& operator=(const Operator&) = default;
  virtual ~Operator() = default;

  [[nodiscard]] virtual Shape shape() const = 0;

  /// Aᴴ·R and the squared norms of R = B − A·X, from one read of A. R is written to `residual`.
  [[nodiscard]] virtual Pass<T> pass(const RightHandSides<T>& B, const Matrix<T>& X,
                                     std::optional<Tile<T>> residual) const = 0;

  /// The same with more digits in the sums, where that costs next to nothing.
  [[nodiscard]] virtual Pass<T> precise_pass(const RightHandSides<T>& B, const Matrix<T>& X) const {
    return pass(B, X, std::nullopt);
  }

  /// out += factor·A·X.
  SKETCHLS_DETAIL_COLD virtual void multiply(Tile<T> out, ConstTile<T> X, RealOf<T> factor) const {
    Matrix<T> dense(X.rows, X.cols);
    Matrix<T> residual(out.rows, out.cols);
    copy_tile(tile_of(dense), X);
    (void)pass(RightHandSides<T>::zero(out.rows, out.cols), dense, tile_of(residual));
    add_tile(out, tile_of(residual), -factor);
  }

  /// The entries of a dense A that lies in this process, where any rows are cheap to read. Else
  /// null.
  [[nodiscard]] virtual const Blocks<T>* dense_blocks() const { return nullptr; }

  /// False if the rows lie in several processes.
  [[nodiscard]] virtual bool has_adjoint() const { return true; }

  /// Aᴴ, on the same memory where that can be. Null unless has_adjoint().
  [[nodiscard]] virtual std::unique_ptr<const Operator> adjoint() const = 0;

  /// The same matrix with faster passes, if that is worth a copy and the copy fits. Else null.
  [[nodiscard]] virtual std::unique_ptr<const Operator> for_many_passes(
      std::uint64_t /*bytes*/) const {
    return nullptr;
  }

  /// They are estimates if A is matrix-free.
  [[nodiscard]] virtual Vector<double> column_norms() const = 0;

  /// A matrix H of a few rows, with HᴴH ⪯ AᴴA, that holds the rows which make up much of some
  /// column. Null if there are none or many, or the operator cannot tell.
  [[nodiscard]] virtual std::unique_ptr<const Operator> dominant_rows(
      const Vector<double>& /*inverse_norms*/) const {
    return nullptr;
  }

  /// About how many multiply-adds normal_matrix takes.
  [[nodiscard]] virtual double normal_matrix_work() const {
    return abs_squared(shape().entries) / static_cast<double>(shape().rows);
  }

  /// AᴴA as a sparse matrix, apart from a few dense rows of A. Nothing unless A is sparse.
  [[nodiscard]] virtual std::optional<NormalMatrix<T>> normal_matrix(
      const NormalRequest& /*request*/) const {
    return std::nullopt;
  }

  /// Whether A is a compressed matrix in this process, whose entries an int can count.
  [[nodiscard]] virtual bool has_sparse_rows() const { return false; }

  /// That matrix by rows, which may be a copy. It is empty unless has_sparse_rows().
  [[nodiscard]] virtual Held<SparseBlocks<T, int>> sparse_rows() const {
    return {{0, 0, true, nullptr, nullptr, nullptr, nullptr}, nullptr};
  }

  /// If A is what is left of a sparse S when its columns are made orthogonal to u, this is [S u].
  /// Its factor serves for A, whose own would be dense. Else null.
  [[nodiscard]] virtual std::unique_ptr<const Operator> bordered() const { return nullptr; }

  /// A copy with its heavy rows capped. Null unless it has_sparse_rows(), and some are heavy.
  [[nodiscard]] virtual std::shared_ptr<const CappedRows<T>> with_capped_rows(
      double /*ridge*/) const {
    return nullptr;
  }

  /// S[:, first_row …]·[A B].
  [[nodiscard]] virtual Matrix<T> sketch(const SparseSign<T>& S, const RightHandSides<T>& B,
                                         Index first_row) const = 0;

  /// Aᴴ·[A B], of which only the upper triangle of AᴴA is meaningful.
  [[nodiscard]] virtual Matrix<T> gram(const RightHandSides<T>& B, const GramRequest& request,
                                       Watch* watch) const = 0;

  /// The TSQR factor of [A B], apart from the `kept` largest rows.
  [[nodiscard]] virtual ReducedRows<T> reduce(const RightHandSides<T>& B, Index kept,
                                              Watch* watch) const = 0;

  /// [A B], written out.
  [[nodiscard]] virtual Matrix<T> dense_rows(const RightHandSides<T>& B) const = 0;

  /// The sizes of the `count` largest rows of A, or of a sample of them. Unless an operator can do
  /// better, they are estimated from a few random combinations of the columns, and a sample is
  /// empty.
  SKETCHLS_DETAIL_COLD [[nodiscard]] virtual RowSizes row_sizes(
      Index count, std::optional<Sample> sample) const {
    if (sample) return {};
    constexpr Index probes = 4;  // all four fall short tenfold once in 10⁴ rows
    auto image = zeros<Matrix<T>>(shape().rows, probes);
    multiply(tile_of(image), tile_of(probe<T>(shape().cols, probes)), 1);
    return RowSizes(DenseBlocks<T>(tile_of(image)), count);
  }

  /// A number that depends on where a sparse matrix stores entries, and not on their values or on
  /// the storage order. Two patterns share one by chance once in 2⁶⁴.
  [[nodiscard]] virtual std::uint64_t pattern_hash() const { return 0; }

  /// The norms of B's columns. An operator knows where their rows lie.
  [[nodiscard]] virtual Vector<double> norms_of(const RightHandSides<T>& B) const {
    return detail::column_norms(B);
  }

  /// Throws, naming the place, if A or B has an entry that is not finite.
  virtual void require_finite(std::string_view caller, const RightHandSides<T>& B) const = 0;
};

/// Calls visit(panel, first_col) for dense panels of `width` columns that make up A. In this way
/// any operator can meet any sketch.
template <Number T, std::invocable<const Matrix<T>&, Index> Visit>
void for_each_panel(const Operator<T>& A, Index width, const Visit& visit) {
  const Shape shape = A.shape();
  for (Index first = 0; first < shape.cols; first += width) {
    const Index count = std::min<Index>(width, shape.cols - first);
    auto axes = zeros<Matrix<T>>(shape.cols, count);
    for (Index j = 0; j < count; ++j) axes(first + j, j) = T(1);
    auto panel = zeros<Matrix<T>>(shape.rows, count);
    A.multiply(tile_of(panel), tile_of(axes), 1);
    visit(panel, first);
  }
}

}  // namespace sketchls::inline SKETCHLS_ABI::detail
