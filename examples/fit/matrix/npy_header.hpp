// The header of a NumPy .npy file, versions 1 to 3.
#pragma once

#include <cstddef>

#include "fit/input/file.hpp"

namespace fit {

struct NpyHeader {
  std::size_t dimensions = 0;  ///< 1 or 2. A vector counts as one column.
  std::size_t rows = 0;
  std::size_t cols = 0;
  bool column_major = false;
  char kind = 'f';             ///< NumPy's letter: b, i, u, f or c.
  std::size_t item_bytes = 0;  ///< Of one entry, with both parts of a complex one.
  bool swapped = false;        ///< The byte order is not this machine's.
  std::size_t data_offset = 0;

  /// Does not overflow.
  [[nodiscard]] std::size_t data_bytes() const { return rows * cols * item_bytes; }
};

/// Reads `file` up to the start of the data. Throws FileError unless it declares a vector or a
/// matrix of numbers.
[[nodiscard]] NpyHeader read_npy_header(const File& file);

}  // namespace fit
