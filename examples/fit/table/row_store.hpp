// Parsed rows, waiting until the whole table has been seen: in memory, or in a temporary file.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "fit/input/file.hpp"

namespace fit {

class RowStore {
 public:
  /// On disk, it holds one chunk of a few megabytes in memory, however many rows there are.
  RowStore(std::size_t width, bool on_disk);

  /// Room for one more row. All rows are added before any is read.
  [[nodiscard]] double* append();

  /// The row lasts until the next call. Going through the rows in order is fast.
  [[nodiscard]] const double* row(std::size_t index);

  /// Gives back the memory of the rows before `index`, which are not read again.
  void release_before(std::size_t index);

  [[nodiscard]] std::size_t rows() const { return rows_; }

 private:
  void write_chunk();

  std::size_t width_;
  std::size_t chunk_rows_;
  std::size_t rows_ = 0;
  std::size_t rows_written_ = 0;
  std::size_t released_ = 0;
  std::vector<Mapping> chunks_;
  std::optional<File> file_;
  std::optional<std::size_t> loaded_;  ///< The chunk of the file that is in memory.
};

}  // namespace fit
