// Consecutive rows of a regression, dense or sparse.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "fit/input/file.hpp"

namespace fit {

/// For each set of groups, the label of each row.
using Labels = std::vector<std::vector<std::int64_t>>;

/// The pointers last until the block is filled again.
struct DesignBlock {
  /// Where row i has its entries from starts[i] on, as Eigen stores them. Both are empty if it is
  /// dense.
  std::vector<int> starts;
  std::vector<int> columns;
  /// The place of each row among those of its file, from 0.
  std::vector<std::size_t> places;
  Labels absorbed;
  Labels clusters;
  /// Empty if the model has no offset.
  std::vector<double> offsets;

  /// Makes room, and keeps what it has if that is enough.
  void reshape(std::size_t rows, std::size_t cols, std::size_t entries, bool weighted) {
    places.clear();
    if (values_.size() < entries + 2 * rows) values_ = Mapping(entries + 2 * rows, 1);
    places.resize(rows);
    cols_ = cols;
    weighted_ = weighted;
  }

  [[nodiscard]] std::size_t rows() const { return places.size(); }
  [[nodiscard]] std::size_t cols() const { return cols_; }
  [[nodiscard]] bool is_sparse() const { return !starts.empty(); }

  /// Row by row, with no column for the intercept.
  [[nodiscard]] double* x() const { return values_.doubles() + 2 * rows(); }
  [[nodiscard]] double* y() const { return values_.doubles(); }
  /// Null if the table has no weights.
  [[nodiscard]] double* weights() const { return weighted_ ? y() + rows() : nullptr; }

 private:
  Mapping values_;
  std::size_t cols_ = 0;
  bool weighted_ = false;
};

}  // namespace fit
