// Matrix Market files: array or coordinate; real, integer, complex or pattern; any symmetry.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fit/input/file.hpp"

namespace fit {

/// The whole matrix: the half that a symmetric file omits is filled in.
struct MarketMatrix {
  std::size_t rows = 0;
  std::size_t cols = 0;
  bool is_sparse = false;
  bool is_complex = false;

  /// Dense: every entry, column by column. Sparse: one for each pair of indices, in the order of
  /// the file; entries at the same place add up. A complex entry is two doubles, as in
  /// std::complex.
  std::vector<double> values;
  std::vector<int> row_indices;  ///< From 0.
  std::vector<int> col_indices;

  std::vector<std::string> notes;  ///< Doubts about the file, one printable sentence each.
};

/// "-" is standard input. Memory follows the entries that are there, never the sizes that are
/// declared. Throws FileError.
[[nodiscard]] MarketMatrix read_matrix_market(const std::string& path,
                                              const Progress& progress = {});

}  // namespace fit
