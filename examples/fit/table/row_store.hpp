// Parsed rows, waiting until the whole table has been seen: in memory, or in a temporary file.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "fit/input/file.hpp"

namespace fit {

class RowStore {
 public:
  /// On disk, it holds one chunk of a megabyte in memory, however many rows there are.
  RowStore(std::size_t width, bool on_disk);

  /// Room for one more row. All rows are added before any is read.
  [[nodiscard]] double* append();

  /// Has the system supply the memory of `count` more rows now, which is most of their cost.
  void prepare(std::size_t count);

  /// The cells of one or more rows, from `index` on. They last until the next call. Going through
  /// the rows in order is fast.
  [[nodiscard]] std::span<const double> rows_from(std::size_t index);

  /// Gives back the memory of the rows before `index`, which are not read again.
  void release_before(std::size_t index);

  [[nodiscard]] std::size_t rows() const { return rows_; }

 private:
  void write_chunk();

  std::size_t width_;
  std::size_t chunk_rows_;
  std::size_t rows_ = 0;
  std::size_t room_ = 0;  ///< Rows left in the chunk that is being filled.
  double* next_ = nullptr;
  std::size_t rows_written_ = 0;
  std::size_t released_ = 0;
  std::vector<Mapping> chunks_;
  std::optional<File> file_;
  std::optional<std::size_t> loaded_;  ///< The chunk of the file that is in memory.
};

}  // namespace fit
