// The first rows of a table, cut at the delimiter that suits them.
#pragma once

#include <cstddef>
#include <vector>

#include "fit/input/text_stream.hpp"
#include "fit/table/options.hpp"
#include "fit/table/pattern.hpp"
#include "fit/table/record.hpp"

namespace fit {

struct Sample {
  char delimiter = ',';
  /// The usual number of cells in the longest run, or in all rows if none has a number.
  std::size_t width = 0;
  /// Without rules. Empty if there are only comments.
  std::vector<SampleRow> rows;
  std::vector<Run> runs;

  /// Whether a cell of that row is the name of the response, unless that is given by its number.
  [[nodiscard]] bool names_response(const SampleRow& row, const TableOptions& options) const;
};

/// A line of dashes or the like, or a Markdown fence.
[[nodiscard]] bool is_rule(const Fields& fields);

/// Whether a record starts with #, but not with a mark for no value such as #N/A.
[[nodiscard]] bool starts_with_hash(const Fields& fields);

/// Whether a record is a comment in any table: a space follows its #, or it has no number. Others,
/// such as "#1,5,7", are rows in a table whose rows start with labels.
[[nodiscard]] bool is_comment(const Fields& fields, char delimiter);

/// Looks ahead in `stream`, and consumes only Excel's "sep=" line. Unless a delimiter is given it
/// takes the one that makes the best table, and throws if two make different tables equally well.
[[nodiscard]] Sample take_sample(TextStream& stream, const TableOptions& options);

}  // namespace fit
