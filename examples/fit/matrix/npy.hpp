// NumPy .npy files of any usual number type, as doubles: whole, or in blocks of rows.
#pragma once

#include <cstddef>
#include <string>

#include "fit/input/file.hpp"
#include "fit/matrix/npy_header.hpp"

namespace fit {

/// A complex entry is two doubles, as in std::complex. NaN and Inf are passed on as they are.
class NpyFile {
 public:
  /// Reads the header and checks it against the size of the file. A pipe ("-" is standard input)
  /// is first copied to a temporary file. Throws FileError.
  explicit NpyFile(const std::string& path);

  /// A vector is one column.
  [[nodiscard]] std::size_t rows() const { return header_.rows; }
  [[nodiscard]] std::size_t cols() const { return header_.cols; }
  [[nodiscard]] bool is_vector() const { return header_.dimensions == 1; }
  [[nodiscard]] bool is_complex() const { return header_.kind == 'c'; }
  [[nodiscard]] bool column_major() const { return header_.column_major; }

  /// True if the file holds this machine's doubles, so that load() maps it and copies nothing.
  [[nodiscard]] bool is_mappable() const;

  /// All entries, in the file's order. They last as long as this object.
  [[nodiscard]] const double* load(const Progress& progress = {});

  /// Writes `count` rows, from row `first`, as a count × cols() matrix in the file's order. It maps
  /// nothing, so the file may be larger than the address space.
  void read_rows(std::size_t first, std::size_t count, double* into) const;

 private:
  [[nodiscard]] std::size_t parts() const { return is_complex() ? 2 : 1; }
  void read_entries(std::size_t first, std::size_t count, double* into) const;

  File file_;
  NpyHeader header_;
  Mapping loaded_;
};

}  // namespace fit
