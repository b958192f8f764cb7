#include "fit/table/pattern.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "fit/input/unicode.hpp"
#include "fit/table/amount.hpp"
#include "fit/table/cell.hpp"
#include "fit/table/date.hpp"

namespace fit {
namespace {

/// Rows may lack their last cells if one in this many does. Fewer are more likely to be damaged.
constexpr std::size_t short_rows = 4;

/// Bytes in a date with its time and zone. At a wrong delimiter a cell is a whole line.
constexpr std::size_t longest_date = 64;

bool is_gap(std::string_view cell, const TableOptions& options) {
  return is_missing_number(cell) || is_dash(cell) ||
         std::ranges::count(options.missing, cell) + std::ranges::count(options.zero, cell) > 0;
}

/// `row` with the types that `earlier` has in its gaps.
Pattern with_gaps_filled(Pattern row, const Pattern& earlier) {
  for (std::size_t j = 0; j < std::min(row.size(), earlier.size()); ++j) {
    if (row[j] == CellType::gap) row[j] = earlier[j];
  }
  return row;
}

}  // namespace

Pattern pattern_of(const Fields& fields, const TableOptions& options) {
  Pattern pattern;
  for (const std::string_view field : fields) {
    const std::string_view cell = trimmed(field);
    pattern.push_back(is_quantity(cell)       ? CellType::number
                      : is_gap(cell, options) ? CellType::gap
                      : pattern.empty() && cell.size() <= longest_date && is_date(cell)
                          ? CellType::date
                          : CellType::word);
  }
  return pattern;
}

std::size_t count_numbers(const Pattern& pattern) {
  return static_cast<std::size_t>(std::ranges::count(pattern, CellType::number));
}

std::size_t count_cells(const Pattern& pattern) {
  return pattern.size() - static_cast<std::size_t>(std::ranges::count(pattern, CellType::gap));
}

std::size_t width_of_numbers(const Pattern& pattern) {
  return static_cast<std::size_t>(pattern.rend() -
                                  std::find(pattern.rbegin(), pattern.rend(), CellType::number));
}

Tally::Tally(const Pattern& row, const Pattern& table) {
  for (std::size_t j = 0; j < std::min(row.size(), table.size()); ++j) {
    if (table[j] != CellType::number || row[j] == CellType::gap) continue;
    ++(row[j] == CellType::number ? numbers : words);
  }
}

bool agree(const Pattern& a, const Pattern& b) {
  if (a.size() > b.size()) return agree(b, a);
  if (a[0] != b[0] && a[0] != CellType::gap && b[0] != CellType::gap) {
    // A setting differs from a row in its first cell, but so do the identifiers 17 and 17b. They
    // are told apart by whether several more cells follow, which are all alike.
    const auto suits = [](CellType x, CellType y) {
      return x == y || x == CellType::gap || y == CellType::gap;
    };
    return count_cells(a) > 2 && count_cells(b) > 2 && !goes_on_with_number(b, a.size()) &&
           std::equal(a.begin() + 1, a.end(), b.begin() + 1, suits);
  }
  if (goes_on_with_number(b, a.size())) return false;
  const Tally found(a, b);
  const std::size_t clashes = found.words + Tally(b, a).words;
  return clashes == 0 || clashes < found.numbers;
}

std::size_t SampleRow::filled_width() const {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

SampleRows without_comments(const std::vector<SampleRow>& rows, std::size_t begin,
                            std::size_t end) {
  SampleRows result;
  for (std::size_t i = begin; i < end; ++i) {
    if (!rows[i].is_comment) result.push_back(&rows[i]);
  }
  return result;
}

bool goes_on_with_number(const Pattern& pattern, std::size_t width) {
  while (width < pattern.size() && pattern[width] == CellType::gap) ++width;
  return width < pattern.size() && pattern[width] == CellType::number;
}

std::size_t usual_width(const SampleRows& rows) {
  std::map<std::size_t, std::size_t> rows_of_width;
  for (const SampleRow* row : rows) ++rows_of_width[row->cells.size()];
  // Ties go to the wider, since a title or a cut row is narrower than the table.
  std::pair<std::size_t, std::size_t> most{0, 1};
  for (const auto& [width, count] : rows_of_width) {
    const auto is_ragged = [end = width](const SampleRow* row) {
      return goes_on_with_number(row->pattern, end);
    };
    if (count > 1 && short_rows * count >= rows.size() && std::ranges::none_of(rows, is_ragged))
      return count >= most.first ? width : most.second;
    most = std::max(most, {count, width});
  }
  return most.second;
}

Pattern usual_pattern(const SampleRows& rows, std::size_t width) {
  Pattern usual(width, CellType::gap);
  for (std::size_t j = 0; j < width; ++j) {
    std::array<std::size_t, static_cast<std::size_t>(CellType::word) + 1> votes{};
    for (const SampleRow* row : rows) {
      if (j < row->pattern.size() && row->pattern[j] != CellType::gap)
        ++votes[static_cast<std::size_t>(row->pattern[j])];
    }
    usual[j] = static_cast<CellType>(std::ranges::max_element(votes) - votes.begin());
  }
  return usual;
}

double Run::length() const {
  const auto numbers = static_cast<double>(count_numbers(pattern));
  return static_cast<double>(rows) * numbers * numbers /
         static_cast<double>(std::max<std::size_t>(count_cells(pattern), 1));
}

std::vector<Run> find_runs(const std::vector<SampleRow>& rows) {
  std::vector<Run> runs;
  Pattern current;  // Empty between runs.
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].is_comment) continue;
    const Pattern& pattern = rows[i].pattern;
    if (count_numbers(pattern) == 0) {
      if (pattern.size() < width_of_numbers(current) || Tally(pattern, current).words > 0)
        current.clear();
      continue;
    }
    if (current.empty() || !agree(pattern, current)) {
      runs.emplace_back().begin = i;
      current.clear();
    }
    current = with_gaps_filled(pattern, current);
    runs.back().end = i + 1;
    ++runs.back().rows;
  }
  for (Run& run : runs) {
    const SampleRows members = without_comments(rows, run.begin, run.end);
    run.pattern = usual_pattern(members, usual_width(members));
  }
  return runs;
}

const Run& longest(const std::vector<Run>& runs) {
  return *std::ranges::max_element(runs, {}, &Run::length);
}

}  // namespace fit
