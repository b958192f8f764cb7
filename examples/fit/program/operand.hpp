// A or b, from a Matrix Market or an .npy file, as arrays that Eigen can map.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "fit/input/file.hpp"
#include "fit/matrix/matrix_market.hpp"
#include "fit/matrix/npy.hpp"

namespace fit {

/// A complex entry is two doubles, as in std::complex.
class Operand {
 public:
  /// Reads a Matrix Market file whole, and the header of an .npy file. A pipe is taken to have the
  /// format of `partner`. Throws FileError, also if the matrix is empty.
  Operand(const std::string& path, const std::string& partner);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::size_t rows() const { return npy_ ? npy_->rows() : market_.rows; }
  [[nodiscard]] std::size_t cols() const { return npy_ ? npy_->cols() : market_.cols; }
  [[nodiscard]] bool is_npy() const { return npy_.has_value(); }
  [[nodiscard]] bool is_complex() const { return npy_ ? npy_->is_complex() : market_.is_complex; }
  [[nodiscard]] bool row_major() const { return npy_ && !npy_->column_major(); }

  /// For a Matrix Market file.
  [[nodiscard]] const MarketMatrix& market() const { return market_; }

  /// Every entry. They last until the next call.
  [[nodiscard]] const double* dense(bool as_complex);

  /// `count` rows of an .npy file, from row `first`. They last until the next call. Throws
  /// FileError if one is not finite.
  [[nodiscard]] const double* block(std::size_t first, std::size_t count, bool as_complex);

 private:
  void require_columns(std::size_t most) const;
  const double* widened(const double* values, std::size_t rows, bool as_complex);

  std::string name_;
  std::optional<NpyFile> npy_;
  MarketMatrix market_;
  Mapping entries_;
  Mapping complex_entries_;
};

}  // namespace fit
