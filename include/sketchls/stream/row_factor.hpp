// What an exact stream keeps of its rows: the largest, and the triangular factor of the others.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <sketchls/linalg/dense/reduced_rows.hpp>
#include <sketchls/stream/row_batch.hpp>
#include <sketchls/stream/stored_format.hpp>
#include <span>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Each update of a triangle rounds all of it, and after some thousands a dependent column no
/// longer looks dependent. So triangles are combined as in pairwise summation: a level takes a few
/// and then passes itself up.
template <Number T>
class RowFactor {
 public:
  RowFactor(Index d, Index m) : largest_(0, d + m) { levels_.fill(TsqrFactor<T>(d, m)); }

  /// Reads what write() wrote, with that many rows stored as they are.
  RowFactor(StoredReader& reader, Index d, Index m, Index kept) : largest_(0, d + m) {
    const auto packed = reader.array<std::vector<T>>(d * (d + 1) / 2 + d * m);
    const auto residual_norms = reader.array<std::vector<double>>(m);
    levels_.fill(TsqrFactor<T>(d, m));
    TsqrFactor<T>& top = levels_.back();
    const T* next = packed.data();
    for (Index j = 0; j < d + m; ++j) {
      for (Index i = 0; i < std::min<Index>(j + 1, d); ++i) top.rows(i, j) = *next++;
    }
    for (Index j = 0; j < m; ++j) {
      reader.require(is_finite(residual_norms[j]) && residual_norms[j] >= 0,
                     "a residual norm is impossible");
      top.residual_norms[j] = residual_norms[j];
    }
    if (kept == 0) return;
    const auto entries = reader.array<std::vector<T>>(kept * (d + m));
    const Tile<const T> rows{entries.data(), kept, d + m, 1, kept};
    reader.require(all_finite(rows.data, kept * (d + m)), "a number is not finite");
    add(DenseBlocks<T>(rows.middle_cols(0, d)), DenseBlocks<T>(rows.middle_cols(d, m)));
  }

  /// How many rows of a stream of n must be stored as they are: those of a stream that has heavy
  /// rows, or that is too short to tell.
  [[nodiscard]] Index rows_to_keep(Index n) const {
    const ReducedRows<T> all = reduced(n);
    return n < cols() || all.has_heavy_rows() ? std::ssize(all.sizes().largest) : 0;
  }

  void write(StoredWriter& writer, Index kept) const {
    const TsqrFactor<T> all = kept > 0 ? reduced(0).rest : reduced(0).folded();
    std::vector<T> packed;
    for (Index j = 0; j < all.rows.cols(); ++j) {
      for (Index i = 0; i < std::min<Index>(j + 1, cols()); ++i) packed.push_back(all.rows(i, j));
    }
    writer.array(std::span<const T>(packed));
    writer.array(all.residual_norms.size(), [&](Index j) { return all.residual_norms[j]; });
    if (kept > 0)
      writer.array(kept * largest_.cols(), [&](Index i) { return largest_(i % kept, i / kept); });
  }

  /// Rows that give two threads more work than the merging of their triangles.
  static Index batch_rows(Index d) { return std::max<Index>(8 * d, 1024); }

  /// The numbers held, with a full batch.
  static double entries(Index d, Index m) {
    return static_cast<double>(level_count * d + batch_rows(d) + most_heavy_rows(d)) *
           static_cast<double>(d + m);
  }

  /// Rows to wait for before the next add().
  [[nodiscard]] Index wanted_rows() const { return batch_rows(); }
  [[nodiscard]] Index batch_rows() const { return batch_rows(cols()); }

  void add(const Blocks<T>& A, const Blocks<T>& B) {
    if (largest_.rows() == 0 && cols() > 0)
      largest_.setZero(most_heavy_rows(cols()), largest_.cols());
    // Within a piece the updates follow each other, so it must not be too tall.
    const Index piece = 2048 * std::max<Index>(cols(), 4);
    for (Index row = 0; row < A.rows(); row += piece) {
      const Index count = std::min<Index>(piece, A.rows() - row);
      TsqrFactor<T> part(cols(), B.cols());
      keep_largest_rows(largest_, RowRange<T>(A, row, count), RowRange<T>(B, row, count),
                        [&](const Blocks<T>& light_A, const Blocks<T>& light_B) {
                          part.add_rows(light_A, light_B);
                        });
      take(part);
    }
  }

  void merge(const RowFactor& other) {
    const ReducedRows<T> rows = other.reduced(0);
    take(rows.rest);
    add(rows.largest_of_A(), rows.largest_of_B());
  }

  /// For a stream of n rows.
  [[nodiscard]] ReducedRows<T> reduced(Index n) const {
    ReducedRows<T> all(levels_.back(), n);
    for (std::size_t level = 0; level < taken_.size(); ++level) {
      if (taken_[level] > 0) all.rest.merge(levels_[level]);
    }
    all.largest = largest_;
    return all;
  }

  /// ‖[A B]‖_F.
  [[nodiscard]] double data_norm() const {
    const TsqrFactor<T> all = reduced(0).folded();
    return joint_norm(rough_norm(all.rows),
                      norm(all.residual_norms.data(), all.residual_norms.size()));
  }

 private:
  // The top level is first updated after 3·10⁷ rows at the least.
  static constexpr Index level_count = 4;
  static constexpr int most_taken = 32;

  [[nodiscard]] Index cols() const { return levels_[0].rows.rows(); }

  void take(const TsqrFactor<T>& part) {
    levels_[0].merge(part);
    for (std::size_t level = 0; level < taken_.size() && ++taken_[level] == most_taken; ++level) {
      levels_[level + 1].merge(levels_[level]);
      levels_[level].rows.setZero();
      levels_[level].residual_norms.setZero();
      taken_[level] = 0;
    }
  }

  Matrix<T> largest_;  // sorted, and taken when the first row arrives
  std::array<TsqrFactor<T>, level_count> levels_;
  std::array<int, level_count - 1> taken_{};
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
