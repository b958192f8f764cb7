// What one pass keeps of the rows of [A B]. TSQR is stable only in norm, so a heavy row would wipe
// out the digits of the light ones. The largest rows are therefore kept out of it, as they are.
#pragma once

#include <algorithm>
#include <concepts>
#include <sketchls/core/watch.hpp>
#include <sketchls/linalg/dense/row_sizes.hpp>
#include <sketchls/linalg/dense/scaling.hpp>
#include <sketchls/linalg/dense/tsqr.hpp>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Another matrix with some rows replaced. Row `rows[i]` becomes row i of `patches`.
template <Number T>
class PatchedBlocks final : public Blocks<T> {
 public:
  PatchedBlocks(const Blocks<T>& source, const std::vector<Index>& rows, Tile<const T> patches)
      : Blocks<T>(source.rows(), source.cols(), source.row_major()),
        source_(&source),
        rows_(&rows),
        patches_(patches) {}

  Tile<const T> block(const Window& window, Buffer<T>& scratch) const override {
    const auto within = [&](Index row) {
      return row >= window.row && row < window.row + window.rows;
    };
    if (std::ranges::none_of(*rows_, within)) return source_->block(window, scratch);
    Buffer<T> inner;
    const Tile<T> copy = scratch.tile(window.rows, window.cols);
    copy_tile(copy, source_->block(window, inner));
    for (Index i = 0; i < patches_.rows; ++i) {
      if (!within((*rows_)[i])) continue;
      copy_tile(copy.middle_rows((*rows_)[i] - window.row, 1),
                patches_.block(i, window.col, 1, window.cols));
    }
    return copy;
  }

 private:
  const Blocks<T>* source_;
  const std::vector<Index>* rows_;
  Tile<const T> patches_;
};

/// Exchanges the smallest rows of `largest` for larger rows of [A B], and calls rest(A', B') on
/// what [A B] becomes by that exchange.
template <Number T, std::invocable<const Blocks<T>&, const Blocks<T>&> Rest>
void keep_largest_rows(Matrix<T>& largest, const Blocks<T>& A, const Blocks<T>& B,
                       const Rest& rest) {
  const Index d = A.cols();
  if (largest.rows() == 0) return rest(A, B);
  // `largest` is kept sorted, so its rows leave from the end.
  const auto size_of = [&](Index i) {
    return sizes_of_rows<T>(tile_of(largest).block(i, 0, 1, d))[0];
  };
  const RowSizes found(A, largest.rows(), 2 * size_of(largest.rows() - 1));
  std::vector<Index> entering;
  for (const auto& [size, row] : found.largest) {
    if (size <= size_of(largest.rows() - 1 - std::ssize(entering))) break;
    entering.push_back(row);
  }
  if (entering.empty()) return rest(A, B);
  const Matrix<T> leaving = matrix_of(
      tile_of(largest).middle_rows(largest.rows() - std::ssize(entering), std::ssize(entering)));
  rest(PatchedBlocks<T>(A, entering, tile_of(leaving).middle_cols(0, d)),
       PatchedBlocks<T>(B, entering, tile_of(leaving).middle_cols(d, B.cols())));
  Buffer<T> scratch;
  for (Index i = 0; i < leaving.rows(); ++i) {
    copy_rows(tile_of(largest).middle_rows(largest.rows() - 1 - i, 1), A, B, entering[i], scratch);
  }
  sort_rows(largest, d);
}

/// Rows that pose the same least-squares problem as all those of [A B].
template <Number T>
struct ReducedRows {
  /// Rows of [A B] as they came, or zeros.
  Matrix<T> largest;
  /// The factor of the others. It has no rows if `largest` is all of a wide matrix.
  TsqrFactor<T> rest;
  /// The rows of A that these stand for.
  Index count = 0;

  ReducedRows() = default;
  ReducedRows(Index d, Index m, Index kept) : largest(zeros<Matrix<T>>(kept, d + m)), rest(d, m) {}
  explicit ReducedRows(TsqrFactor<T> factor, Index rows)
      : largest(0, factor.rows.cols()), rest(std::move(factor)), count(rows) {}

  /// All the rows of a wide problem with m right-hand sides.
  static ReducedRows wide(Matrix<T> rows, Index m) {
    ReducedRows result(TsqrFactor<T>(0, m), rows.rows());
    result.rest.rows.resize(0, rows.cols());
    result.largest = std::move(rows);
    return result;
  }

  [[nodiscard]] Index rhs_count() const { return rest.residual_norms.size(); }
  [[nodiscard]] Index cols() const { return largest.cols() - rhs_count(); }
  [[nodiscard]] bool is_finite() const { return all_finite(largest) && all_finite(rest.rows); }

  void add_rows(const Blocks<T>& A, const Blocks<T>& B, Watch* watch = nullptr) {
    keep_largest_rows(largest, A, B, [&](const Blocks<T>& light_A, const Blocks<T>& light_B) {
      rest.add_rows(light_A, light_B, watch);
    });
    count += A.rows();
  }

  void merge(const ReducedRows& other) {
    rest.merge(other.rest);
    if (other.largest.rows() > 0) add_rows(other.largest_of_A(), other.largest_of_B());
    count += other.count - other.largest.rows();
  }

  /// The sizes of the rows in `largest`, beside the longest column of the others.
  [[nodiscard]] RowSizes sizes() const {
    RowSizes sizes(largest_of_A(), largest.rows());
    if (rest.rows.rows() > 0) sizes.rest = largest_of(leading_norms(rest.rows, cols()));
    return sizes;
  }

  [[nodiscard]] bool has_heavy_rows() const {
    return largest.rows() > 0 && sizes().has_heavy_rows(count, cols());
  }

  /// The TSQR factor of all the rows.
  [[nodiscard]] TsqrFactor<T> folded() const {
    TsqrFactor<T> all;
    all.rows = copy_of(rest.rows);
    all.residual_norms = rest.residual_norms;
    if (largest.rows() > 0) all.add_rows(largest_of_A(), largest_of_B());
    return all;
  }

  /// `largest` above the rows of the factor, unless those are all zero.
  [[nodiscard]] Matrix<T> stacked() const {
    if (largest.rows() >= cols() && rest.is_zero()) return largest;
    Matrix<T> rows(largest.rows() + rest.rows.rows(), largest.cols());
    copy_tile(tile_of(rows).middle_rows(0, largest.rows()), tile_of(largest));
    copy_tile(tile_of(rows).middle_rows(largest.rows(), rest.rows.rows()), tile_of(rest.rows));
    return rows;
  }

  [[nodiscard]] DenseBlocks<T> largest_of_A() const {
    return DenseBlocks<T>(tile_of(largest).middle_cols(0, cols()));
  }
  [[nodiscard]] DenseBlocks<T> largest_of_B() const {
    return DenseBlocks<T>(tile_of(largest).middle_cols(cols(), rhs_count()));
  }
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
