#include "fit/table/layout.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/amount.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

/// A message lists this many column names.
constexpr std::size_t names_listed = 20;

/// A value that never returns stands out only in a column whose values appear this often each.
constexpr std::size_t usual_repeats = 4;

using Cells = std::vector<std::string>;

/// The number of cells up to the last that is not empty.
std::size_t filled_width(const Cells& cells) {
  std::size_t width = cells.size();
  while (width > 0 && cells[width - 1].empty()) --width;
  return width;
}

/// Names such as 0, 1, 2 or 2019, 2020, which programs and yearbooks put above numbers.
bool counts_up(const Cells& cells) {
  std::vector<std::size_t> values;
  for (const std::string& cell : cells) {
    if (!is_number(cell)) continue;
    const auto value = parse_count(cell);
    if (!value || (!values.empty() && *value != values.back() + 1)) return false;
    values.push_back(*value);
  }
  return values.size() > 1 && (values[0] == 0 || (values[0] >= 1900 && values[0] <= 2100));
}

/// Yearbooks number the columns below their names: (1), (2), (3).
bool numbers_the_columns(const Cells& cells) {
  std::size_t count = 0;
  for (const std::string& cell : cells) {
    if (!cell.empty() && cell != concat("(", ++count, ")")) return false;
  }
  return count > 1;
}

bool is_word(std::string_view cell, const TableOptions& options) {
  return !is_missing_number(cell) && !is_quantity(cell) && !is_dash(cell) &&
         std::ranges::count(options.missing, cell) + std::ranges::count(options.zero, cell) == 0;
}

class LayoutFinder {
 public:
  LayoutFinder(const Sample& sample, const TableOptions& options, const TextStream& stream)
      : sample_(sample), options_(options), stream_(stream), numeric_(sample.width) {
    std::vector<std::size_t> numbers(sample.width);
    std::vector<std::size_t> words(sample.width);
    for (const SampleRow& row : sample.rows) {
      if (row.cells.size() != sample.width) continue;
      // A row with no number is a header or a title more often than data, so it has no vote.
      if (std::none_of(row.cells.begin(), row.cells.end(), is_quantity)) continue;
      data_width_ = std::max(data_width_, filled_width(row.cells));
      for (std::size_t j = 0; j < sample.width; ++j) {
        if (is_quantity(row.cells[j])) ++numbers[j];
        if (is_word(row.cells[j], options)) ++words[j];
      }
    }
    for (std::size_t j = 0; j < sample.width; ++j) {
      numeric_[j] = numbers[j] > 0 && numbers[j] >= words[j];
    }
  }

  [[nodiscard]] Layout find() const {
    const std::size_t top = find_top();
    Layout layout;
    layout.has_header = options_.header ? *options_.header : is_header(top);
    const std::size_t first = layout.has_header ? top : first_of_data(top);
    layout.numeric = numeric_;
    if (const std::size_t above = sample_.rows[first].above; above > 0) {
      layout.notes.push_back(concat("passed over ", count_of(above, "row"), " above line ",
                                    sample_.rows[first].line, ", where the table starts"));
    }
    layout.first_data_line = sample_.rows[first].line;
    if (layout.has_header) read_header(top, layout);
    if (!layout.has_header && !options_.header) {
      layout.notes.push_back(concat("line ", layout.first_data_line,
                                    " holds numbers, so it is data and not names (see --header)"));
    }
    const std::size_t named = layout.has_header ? layout.names.size() : data_width_;
    layout.names.resize(named > 0 ? named : sample_.width);
    const auto labelled = std::ranges::count_if(
        sample_.rows, [](const SampleRow& row) { return !row.cells[0].empty(); });
    layout.has_labels = !numeric_[0] && 2 * labelled > std::ssize(sample_.rows);
    return layout;
  }

 private:
  [[nodiscard]] const Cells& cells(std::size_t row) const { return sample_.rows[row].cells; }

  [[nodiscard]] Tally tally(std::size_t row) const {
    return {sample_.rows[row].fields(), numeric_, options_};
  }

  /// Unlike a title, which spreadsheets pad with empty cells.
  [[nodiscard]] bool spans_table(std::size_t row) const {
    const Cells& all = cells(row);
    const auto empty = static_cast<std::size_t>(std::count(all.begin(), all.end(), ""));
    const std::size_t index = all[0].empty() ? 1 : 0;
    return 2 * (all.size() - empty + index) > std::max<std::size_t>(data_width_, 1);
  }

  [[nodiscard]] bool names_response(std::size_t row) const {
    const auto number = parse_count(options_.response);
    if (options_.response.empty() || (number && *number >= 1 && *number <= sample_.width)) {
      return false;
    }
    const std::string key = folded(options_.response);
    return std::any_of(cells(row).begin(), cells(row).end(),
                       [&](const std::string& cell) { return folded(cell) == key; });
  }

  /// The row that is the header, if there is one.
  [[nodiscard]] std::size_t find_top() const {
    if (options_.header && options_.skip) return 0;
    std::optional<std::size_t> first;
    std::optional<std::size_t> named;
    for (std::size_t row = 0; row < sample_.rows.size(); ++row) {
      if (!spans_table(row)) continue;
      const bool wide = cells(row).size() >= data_width_;
      const Tally found = tally(row);
      if (names_response(row) && (found.numbers == 0 || !first)) {
        if (wide) return row;
        named = row;
      }
      // Words that stand apart from those above are more likely the header than they.
      const bool starts_anew =
          first && wide && found.numbers == 0 && found.words > 1 &&
          (sample_.rows[row].line > sample_.rows[row - 1].line + 1 || !spans_table(row - 1));
      if ((!first || starts_anew) && (wide || cells(row).size() + 1 == data_width_)) first = row;
      if (wide && found.numbers > 0 && found.words == 0) break;  // The data have begun.
    }
    return named.value_or(first.value_or(0));
  }

  /// Rows with gaps can come before the first full one, and they are data too.
  [[nodiscard]] std::size_t first_of_data(std::size_t top) const {
    for (std::size_t row = 0; row < top; ++row) {
      const Tally found = tally(row);
      if (found.words == 0 && (found.numbers > 0 || cells(row).size() == sample_.width)) return row;
    }
    return top;
  }

  /// True if a text column of repeated values starts with one that never returns.
  [[nodiscard]] bool stands_out(std::size_t top) const {
    for (std::size_t j = 0; j < std::min(cells(top).size(), numeric_.size()); ++j) {
      if (numeric_[j] || cells(top)[j].empty()) continue;
      std::set<std::string_view> below;
      for (std::size_t row = top + 1; row < sample_.rows.size(); ++row) {
        if (j < cells(row).size()) below.insert(cells(row)[j]);
      }
      const bool repeats = below.size() * usual_repeats < sample_.rows.size() - top;
      if (repeats && !below.empty() && !below.contains(cells(top)[j])) return true;
    }
    return false;
  }

  [[nodiscard]] bool is_header(std::size_t top) const {
    const Tally found = tally(top);
    if (names_response(top) || (found.numbers == 0 && found.words > 0) || data_width_ == 0) {
      return true;
    }
    if (found.words > 0 || counts_up(cells(top)) || stands_out(top)) {
      stream_.fail_at(sample_.rows[top].line,
                      "this row could be column names or data; choose with --header or "
                      "--no-header, or pass over it with --skip");
    }
    return false;
  }

  /// R writes row labels with no cell above them. A decimal comma in a comma-separated file also
  /// makes rows one cell too long, so there the labels must be words.
  [[nodiscard]] bool lacks_index_cell(std::size_t top) const {
    if (cells(top).size() + 1 != data_width_ || data_width_ < 3) return false;
    if (sample_.delimiter == ',' && numeric_[0]) return false;
    std::set<std::string_view> labels;
    for (std::size_t row = top + 1; row < sample_.rows.size(); ++row) labels.insert(cells(row)[0]);
    return labels.size() == sample_.rows.size() - top - 1;
  }

  void read_header(std::size_t top, Layout& layout) const {
    layout.names = cells(top);
    if (lacks_index_cell(top)) layout.names.emplace(layout.names.begin());
    // A delimiter at the end of every line makes no column.
    layout.names.resize(
        std::max(filled_width(layout.names), std::min(layout.names.size(), data_width_)));
    layout.first_data_line = sample_.rows[top].line + 1;
    for (std::size_t row = top + 1; row < sample_.rows.size(); ++row) {
      const Tally below = tally(row);
      // A dash says that a column has no unit.
      const auto dashes = static_cast<std::size_t>(std::ranges::count_if(cells(row), is_dash));
      const bool has_units = below.numbers == 0 && below.words > 0 && below.words + dashes > 1;
      if (!has_units && !numbers_the_columns(cells(row))) return;
      const std::size_t line = sample_.rows[row].line;
      layout.notes.push_back(concat("passed over line ", line,
                                    ", which has units or other words in place of numbers"));
      layout.first_data_line = line + 1;
    }
  }

  const Sample& sample_;
  const TableOptions& options_;
  const TextStream& stream_;
  std::vector<bool> numeric_;
  std::size_t data_width_ = 0;  ///< Without columns at the right that are always empty.
};

}  // namespace

Tally::Tally(const Fields& fields, const std::vector<bool>& numeric, const TableOptions& options) {
  for (std::size_t j = 0; j < std::min(fields.size(), numeric.size()); ++j) {
    if (numeric[j] && is_quantity(trimmed(fields[j]))) ++numbers;
    if (numeric[j] && is_word(trimmed(fields[j]), options)) ++words;
  }
}

bool Layout::has_index() const {
  return has_header && (names[0].empty() || names[0] == "Unnamed: 0");
}

std::vector<std::string> Layout::labels() const {
  std::map<std::string_view, std::size_t> uses;
  for (const std::string& name : names) ++uses[name];
  std::vector<std::string> result;
  for (const std::string& name : names) {
    std::string label = name.empty() ? concat("column ", result.size() + 1) : name;
    while (uses.contains(label) && (label != name || uses[label] > 1)) {
      label += concat(" (", result.size() + 1, ")");
    }
    result.push_back(label);
  }
  return result;
}

std::size_t Layout::find(std::string_view wanted, std::string_view flag) const {
  const std::vector<std::string> all = labels();
  const auto exact = std::find(all.begin(), all.end(), wanted);
  if (exact != all.end()) return static_cast<std::size_t>(exact - all.begin());

  const std::string key = folded(wanted);
  std::vector<std::size_t> matches;
  for (std::size_t j = 0; j < names.size(); ++j) {
    if (!key.empty() && folded(names[j]) == key) matches.push_back(j);
  }
  if (matches.size() == 1) return matches[0];
  if (matches.size() > 1) {
    fail(flag, " ", shown(wanted), " matches columns ", matches[0] + 1, " and ", matches[1] + 1,
         "; give the number of one");
  }
  const auto number = parse_count(wanted);
  if (number && *number >= 1 && *number <= names.size()) return *number - 1;

  std::string choices;
  for (std::size_t j = 0; j < std::min(all.size(), names_listed); ++j) {
    choices += concat(j == 0 ? "the columns are " : ", ", shown(all[j]));
  }
  if (all.size() > names_listed) choices += concat(" and ", all.size() - names_listed, " more");
  if (!has_header) {
    choices = concat("the table has no header, so give a number from 1 to ", all.size(),
                     " (--header makes its first row one)");
  }
  if (wanted.empty()) fail(flag, " must name a column; ", choices);
  fail(flag, " ", shown(wanted), " is not a column; ", choices);
}

Layout find_layout(const Sample& sample, const TableOptions& options, const TextStream& stream) {
  return LayoutFinder(sample, options, stream).find();
}

}  // namespace fit
