#include "fit/table/pattern.hpp"

#include <algorithm>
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
    pattern.push_back(is_quantity(cell)                  ? CellType::number
                      : is_gap(cell, options)            ? CellType::gap
                      : pattern.empty() && is_date(cell) ? CellType::date
                                                         : CellType::word);
  }
  return pattern;
}

std::size_t count_numbers(const Pattern& pattern) {
  return static_cast<std::size_t>(std::ranges::count(pattern, CellType::number));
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
  if (a[0] != b[0] && a[0] != CellType::gap && b[0] != CellType::gap) return false;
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
    std::map<CellType, std::size_t> votes;
    for (const SampleRow* row : rows) {
      if (j < row->pattern.size() && row->pattern[j] != CellType::gap) ++votes[row->pattern[j]];
    }
    const auto most =
        std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; });
    if (most != votes.end()) usual[j] = most->first;
  }
  return usual;
}

double Run::length() const {
  const auto numbers = static_cast<double>(count_numbers(pattern));
  const auto gaps = static_cast<std::size_t>(std::ranges::count(pattern, CellType::gap));
  return static_cast<double>(rows) * numbers * numbers /
         static_cast<double>(std::max<std::size_t>(width() - gaps, 1));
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
