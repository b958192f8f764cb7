// Rows that summarise the others: totals and averages at either end of a table, and subtotals
// within it. A label is never enough. The numbers must agree too.
#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "fit/table/cell.hpp"
#include "fit/table/parse.hpp"

namespace fit {

/// What a label among the first few fields says.
[[nodiscard]] Summary summary_of(const Fields& fields);

/// It is told of each row that has a number, once the table's columns have counted that row.
class Totals {
 public:
  struct Row {
    std::size_t index = 0;
    std::size_t line = 0;
    Summary label = Summary::none;
    std::vector<double> cells{};
    /// Why it cannot be data, if it cannot.
    std::string error{};
    bool is_subtotal = false;
  };

  explicit Totals(ParsedTable& table) : table_(&table), sums_before_(table.columns.size()) {}

  /// A row with a label, or with an empty cell where the others have theirs.
  void add_marked(Row row);

  void add_plain(std::size_t index, std::size_t line) {
    if (!run_.empty()) close_run();
    if (plain_rows_++ == 0) first_ = {index, line};
    last_ = {index, line};
  }

  /// Takes the summaries out of the table, and says so in its notes.
  void finish();

 private:
  struct Place {
    std::size_t index = 0;
    std::size_t line = 0;
  };
  /// In how many columns a row has the sum or the mean of some rows, and in how many neither.
  struct Agreement {
    std::size_t sums = 0;
    std::size_t means = 0;
    std::size_t neither = 0;
  };

  [[nodiscard]] bool has_number(const Row& row, std::size_t j) const;
  [[nodiscard]] Agreement compare(const Row& row, const std::vector<Row>& apart) const;
  [[nodiscard]] bool is_summary(const Row& row, const std::vector<Row>& apart) const;
  [[nodiscard]] std::vector<Row> labelled_summaries() const;
  [[nodiscard]] std::optional<Row> unmarked_total();
  void close_run();
  void keep(const Row& row);

  ParsedTable* table_;
  /// The marked rows before the first plain one, those since the last, and the subtotals between.
  std::vector<Row> head_;
  std::vector<Row> run_;
  std::vector<Row> subtotals_;
  /// The labels of the other marked rows between. Those, such as a rating of "Average", are levels.
  std::set<Summary> levels_;
  /// The sums of the columns, and the plain rows, up to the last labelled row.
  std::vector<double> sums_before_;
  std::size_t rows_before_ = 0;
  std::size_t plain_rows_ = 0;
  Place first_;
  Place last_;
  std::optional<std::size_t> kept_line_;
};

}  // namespace fit
