#include "fit/design/doubts.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

/// Two levels that differ only in case, letter width or a final point may be one mistyped.
void note_look_alikes(const Column& column, std::vector<std::string>& notes) {
  std::map<std::string, const Column::Level*> by_key;
  for (const Column::Level& level : column.levels()) {
    if (level.rows == 0) continue;
    std::string key = folded(level.text);
    if (key.ends_with('.')) key.pop_back();
    const auto [first, is_new] = by_key.try_emplace(key, &level);
    if (is_new) continue;
    notes.push_back(concat("column ", shown(column.name()), " has both ",
                           shown(first->second->text), " (line ", first->second->first_line,
                           ") and ", shown(level.text), " (line ", level.first_line,
                           "); they count as different levels"));
    return;
  }
}

/// Among many rows, a level that occurs once is often a typing error.
void note_lone_level(const Column& column, const std::vector<bool>& used, std::size_t rows,
                     std::vector<std::string>& notes) {
  constexpr std::size_t many_rows = 20;
  for (std::size_t level = 0; level < used.size() && rows >= many_rows; ++level) {
    const Column::Level& lone = column.levels()[level];
    if (!used[level] || lone.rows > 1) continue;
    notes.push_back(concat("column ", shown(column.name()), " has ", shown(lone.text),
                           " only on line ", lone.first_line, "; that row is fitted exactly"));
    return;
  }
}

/// Such as -99, -999.9 or 9999.
bool is_all_nines(double value) {
  const std::string text = format_number(value).value_or("");
  const auto nines = std::ranges::count(text, '9');
  return text.find_first_not_of("-9.") == npos && nines >= 3 - (value < 0 ? 1 : 0) &&
         std::abs(value) >= 99;
}

/// A code for "no value" lies further from the other values than they do from each other, or is the
/// only negative one.
void note_code(ParsedTable& table, std::size_t j, double code) {
  if (!is_all_nines(code)) return;
  double least = std::numeric_limits<double>::infinity();
  double most = -least;
  std::size_t count = 0;
  const auto stands_apart = [&] {
    return std::max(least - code, code - most) > most - least || (code < 0 && least >= 0);
  };
  table.for_each_row([&](std::size_t, const double* cells) {
    count += cells[j] == code ? 1 : 0;
    if (cells[j] == code || !cell::holds_number(cells[j])) return true;
    least = std::min(least, cells[j]);
    most = std::max(most, cells[j]);
    return stands_apart();
  });
  if (least > most || !stands_apart()) return;
  const std::string text = format_number(code).value_or("");
  table.notes.push_back(concat(
      "column ", shown(table.columns[j].name()), " has ", text, " in ", count_of(count, "row"),
      ", which looks like a code for no value; --missing=", text, " leaves them out"));
}

/// Each column is scaled before it is fitted, so one that should be zero gets a huge coefficient.
void note_rounding_errors(ParsedTable& table) {
  constexpr double rounding = 64 * std::numeric_limits<double>::epsilon();
  std::multimap<double, const Column*> by_size;
  for (const Column& column : table.columns) {
    const double size = std::max(-column.least(), column.most());
    if (column.kind() == Column::Kind::number && size > 0) by_size.emplace(size, &column);
  }
  if (by_size.empty()) return;
  const double typical = std::next(by_size.begin(), std::ssize(by_size) / 2)->first;
  for (const auto& [size, column] : by_size) {
    if (size > rounding * typical) return;
    table.notes.push_back(concat("column ", shown(column->name()),
                                 " is no larger than rounding error beside the others; ",
                                 "if it is meant to be zero, leave it out"));
  }
}

}  // namespace

void note_doubts(ParsedTable& table, const Formula& formula, const LevelsSeen& seen,
                 std::size_t rows) {
  for (const Factor& factor : formula.factors) {
    const Column& column = table.columns[factor.value.cell()];
    if (!factor.value.is_cell() || column.kind() != Column::Kind::text) continue;
    note_look_alikes(column, table.notes);
    note_lone_level(column, seen[factor.value.cell()], rows, table.notes);
  }
  for (std::size_t j = 0; j < table.columns.size(); ++j) {
    if (table.columns[j].kind() != Column::Kind::number || table.columns[j].holds_dates()) continue;
    note_code(table, j, table.columns[j].least());
    note_code(table, j, table.columns[j].most());
  }
  note_rounding_errors(table);
}

}  // namespace fit
