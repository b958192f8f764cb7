#pragma once

#include <cstddef>
#include <vector>

#include "fit/matrix/matrix_market.hpp"

namespace support {

/// All entries, column by column.
inline std::vector<double> dense_of(const fit::MarketMatrix& matrix) {
  if (!matrix.is_sparse) return matrix.values;
  const std::size_t parts = matrix.is_complex ? 2 : 1;
  std::vector<double> dense(matrix.rows * matrix.cols * parts);
  for (std::size_t k = 0; k < matrix.values.size(); ++k) {
    const std::size_t place =
        matrix.col_indices.at(k / parts) * matrix.rows + matrix.row_indices.at(k / parts);
    dense.at(place * parts + k % parts) += matrix.values[k];
  }
  return dense;
}

}  // namespace support
