// Where a table starts. It is the longest run of rows with the same pattern of types, with the rows
// that belong to that run and the header above them. What comes before is a preamble.
#pragma once

#include <cstddef>

#include "fit/table/options.hpp"
#include "fit/table/sample.hpp"

namespace fit {

struct Start {
  /// The header, or else the first row of data, as an index among the rows of the sample.
  std::size_t top = 0;
  /// If false, `top` has numbers and may still be a header.
  bool is_header = false;
  /// The first run of the table. It is empty if no row has a number.
  Run run;
};

/// `sample` must have a row.
[[nodiscard]] Start find_start(const Sample& sample, const TableOptions& options);

}  // namespace fit
