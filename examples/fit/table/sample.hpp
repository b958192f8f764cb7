// The first rows of a table, cut at the delimiter that suits them.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "fit/input/text_stream.hpp"
#include "fit/table/record.hpp"

namespace fit {

struct SampleRow {
  std::vector<std::string> cells;  ///< Trimmed, and not all empty.
  std::size_t line = 0;
  std::size_t above = 0;  ///< The records before it that are not blank.

  [[nodiscard]] Fields fields() const { return {cells.begin(), cells.end()}; }
};

struct Sample {
  char delimiter = ',';
  std::size_t width = 0;  ///< The usual number of cells in a row.
  /// Without rules, and without comments other than one that may be the header.
  std::vector<SampleRow> rows;
};

/// A line of dashes or the like, or a Markdown fence.
[[nodiscard]] bool is_rule(const Fields& fields);

/// Whether a record starts with #, and could not be a row of that many fields.
[[nodiscard]] bool is_comment(const Fields& fields, std::size_t width);

/// Looks ahead in `stream`, and consumes only Excel's "sep=" line. Without a `delimiter` it takes
/// the one that gives the most regular rows and the most numbers, and throws on a tie.
[[nodiscard]] Sample take_sample(TextStream& stream, std::optional<char> delimiter);

}  // namespace fit
