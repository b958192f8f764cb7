// The one pass over the text of a table.
#pragma once

#include <string>
#include <vector>

#include "fit/input/file.hpp"
#include "fit/table/column.hpp"
#include "fit/table/options.hpp"
#include "fit/table/row_store.hpp"

namespace fit {

struct ParsedTable {
  std::string source;           ///< The file's name in messages.
  std::vector<Column> columns;  ///< The response, the weights if any, then the predictors.
  RowStore store;               ///< One cell for each of the columns.
  std::vector<std::string> notes;
};

[[nodiscard]] ParsedTable parse_table(const std::string& path, const TableOptions& options,
                                      const Progress& progress);

}  // namespace fit
