// Whether a table has a header, what its columns are called, and which of them hold numbers.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "fit/input/text_stream.hpp"
#include "fit/table/options.hpp"
#include "fit/table/sample.hpp"

namespace fit {

struct Layout {
  char delimiter = ',';
  /// One for each column, trimmed; empty where the file gives no name.
  std::vector<std::string> names;
  /// The usual type of each column.
  Pattern pattern;
  /// A row may end after this many fields, since many do.
  std::size_t least_width = 0;
  /// The columns from this one on hold remarks on a few rows, or nothing.
  std::size_t first_remark = 0;
  /// Whether most rows start with a word.
  bool has_labels = false;
  bool has_header = false;
  std::size_t first_data_line = 0;
  std::vector<std::string> notes;

  /// True if the first column holds the row labels that pandas and R write.
  [[nodiscard]] bool has_index() const;

  /// Names that are all different and not empty.
  [[nodiscard]] std::vector<std::string> labels() const;

  /// The column with this name, else with this name in another case, else with this number.
  /// `flag` is the option that gave it, for the message if there is not exactly one.
  [[nodiscard]] std::size_t find(std::string_view wanted, std::string_view flag) const;
};

/// Throws where the first row could be either names or data. `sample` must have a row.
[[nodiscard]] Layout find_layout(const Sample& sample, const TableOptions& options,
                                 const TextStream& stream);

}  // namespace fit
