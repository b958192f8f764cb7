// The one pass over the text of a table.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "fit/input/file.hpp"
#include "fit/table/column.hpp"
#include "fit/table/layout.hpp"
#include "fit/table/options.hpp"
#include "fit/table/row_lines.hpp"
#include "fit/table/row_store.hpp"

namespace fit {

struct ParsedTable {
  std::string source;  ///< The file's name in messages.
  std::vector<Column> columns;
  RowStore store;  ///< One cell for each of the columns.
  std::vector<std::string> notes;
  bool has_header = false;
  std::optional<char> decimal{};
  /// The stored rows that hold totals or averages, in rising order.
  std::vector<std::size_t> summaries{};
  /// Of the stored rows. It is empty if they are on disk, so that memory stays bounded.
  RowLines lines{};

  [[nodiscard]] bool is_summary(std::size_t index) const {
    return std::ranges::binary_search(summaries, index);
  }

  /// Calls visit(index, cells) for each stored row that is not a summary, for as long as it returns
  /// true.
  template <std::predicate<std::size_t, const double*> Visit>
  void for_each_row(const Visit& visit) {
    for (std::size_t i = 0; i < store.rows();) {
      const std::span<const double> run = store.rows_from(i);
      for (std::size_t at = 0; at < run.size(); at += columns.size(), ++i) {
        if (!is_summary(i) && !visit(i, &run[at])) return;
      }
    }
  }
};

/// Picks the columns to keep, once their names are known. It may add notes.
using ColumnChooser = std::function<std::vector<Column>(Layout&)>;

/// A row that holds the name `options.response` is taken for the header.
[[nodiscard]] ParsedTable parse_table(TextStream& stream, const TableOptions& options,
                                      const ColumnChooser& choose);

}  // namespace fit
