// The first rows of a table, cut at the delimiter that suits them.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "fit/input/text_stream.hpp"

namespace fit {

struct SampleRow {
  std::vector<std::string> cells;  ///< Trimmed, and not all empty.
  std::size_t line = 0;
};

struct Sample {
  char delimiter = ',';
  std::size_t width = 0;  ///< The usual number of cells in a row.
  std::vector<SampleRow> rows;
};

/// Looks ahead in `stream`, and consumes only Excel's "sep=" line. Without a `delimiter` it takes
/// the one that gives the most regular rows and the most numbers, and throws on a tie.
[[nodiscard]] Sample take_sample(TextStream& stream, std::optional<char> delimiter);

}  // namespace fit
