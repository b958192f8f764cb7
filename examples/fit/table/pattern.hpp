// The types of the cells in a row, and the runs of rows that have the same types.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fit/table/options.hpp"
#include "fit/table/record.hpp"

namespace fit {

/// Only the first cell of a row is tested for a date. Elsewhere a date is a word. The earlier type
/// wins a tie in a vote.
enum class CellType : char { gap, number, date, word };
using Pattern = std::vector<CellType>;

/// A gap is any mark that may stand among numbers.
[[nodiscard]] Pattern pattern_of(const Fields& fields, const TableOptions& options);

[[nodiscard]] constexpr bool is_value(CellType type) {
  return type == CellType::number || type == CellType::date;
}

[[nodiscard]] std::size_t count_numbers(const Pattern& pattern);

/// Those that are not gaps.
[[nodiscard]] std::size_t count_cells(const Pattern& pattern);

/// The number of cells up to the last number.
[[nodiscard]] std::size_t width_of_numbers(const Pattern& pattern);

/// Settings start with their names, which tells them from rows that do not start with a word.
[[nodiscard]] inline bool starts_with_key(const Pattern& row, const Pattern& table) {
  return row[0] == CellType::word && table[0] != CellType::word;
}

/// What a row holds in the columns where another pattern has numbers.
struct Tally {
  std::size_t numbers = 0;
  std::size_t words = 0;

  Tally(const Pattern& row, const Pattern& table);
};

/// Whether two rows could belong to one table. A gap suits any type, a stray word among many
/// numbers does no harm, and the longer row may go on with words.
[[nodiscard]] bool agree(const Pattern& a, const Pattern& b);

struct SampleRow {
  std::vector<std::string> cells;  ///< Trimmed, and not all empty. Without the "# " of a comment.
  Pattern pattern;
  std::string text;  ///< As it was written, if spaces are the delimiter.
  std::size_t line = 0;
  std::size_t above = 0;  ///< The records before it that are not blank.
  bool is_comment = false;

  [[nodiscard]] Fields fields() const { return {cells.begin(), cells.end()}; }

  /// The number of cells up to the last that is not empty.
  [[nodiscard]] std::size_t filled_width() const;
};

using SampleRows = std::vector<const SampleRow*>;

/// Those from `begin` to `end` that are not comments.
[[nodiscard]] SampleRows without_comments(const std::vector<SampleRow>& rows, std::size_t begin,
                                          std::size_t end);

/// Whether the first cell that is filled after the first `width` is a number, and so no remark.
[[nodiscard]] bool goes_on_with_number(const Pattern& pattern, std::size_t width);

/// The number of cells in a row without remarks. That is the least that a good share of the rows
/// have, if the others go on with words. Otherwise it is the most frequent.
[[nodiscard]] std::size_t usual_width(const SampleRows& rows);

/// The most frequent type other than a gap in each of `width` columns. Numbers win a tie.
[[nodiscard]] Pattern usual_pattern(const SampleRows& rows, std::size_t width);

/// Rows that each agree with the one before. Comments, blank lines and rows of gaps do not end it.
struct Run {
  /// The first row that has a number, and the one after the last.
  std::size_t begin = 0;
  std::size_t end = 0;
  /// How many have a number.
  std::size_t rows = 0;
  /// The usual type in each column of a row of the usual width.
  Pattern pattern;

  [[nodiscard]] std::size_t width() const { return pattern.size(); }

  /// Two lines of a preamble often have one pattern by chance, and three seldom do.
  [[nodiscard]] bool is_long() const { return rows > 2; }

  /// Its numbers, times the share of its columns that hold them. By this measure a short table is
  /// longer than the list of settings above it.
  [[nodiscard]] double length() const;
};

/// In the order of the rows.
[[nodiscard]] std::vector<Run> find_runs(const std::vector<SampleRow>& rows);

/// The first of the greatest length. `runs` must not be empty.
[[nodiscard]] const Run& longest(const std::vector<Run>& runs);

}  // namespace fit
