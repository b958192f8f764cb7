#include "fit/table/layout.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/amount.hpp"
#include "fit/table/cell.hpp"
#include "fit/table/names.hpp"
#include "fit/table/start.hpp"

namespace fit {
namespace {

/// A message lists this many column names.
constexpr std::size_t names_listed = 20;

/// A value that never returns stands out only in a column whose values appear this often each.
constexpr std::size_t usual_repeats = 4;

using Cells = std::vector<std::string>;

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

class LayoutFinder {
 public:
  LayoutFinder(const Sample& sample, const TableOptions& options, const TextStream& stream)
      : sample_(sample),
        options_(options),
        stream_(stream),
        start_(find_start(sample, options)),
        top_(sample.rows[start_.top]) {
    // The lines between the header and the first number are units, and have no say in the types.
    std::size_t first = start_.top + (start_.is_header ? 1 : 0);
    while (first < start_.run.begin &&
           Tally(sample.rows[first].pattern, start_.run.pattern).numbers == 0)
      ++first;
    width_ = first < start_.run.end
                 ? usual_width(without_comments(sample.rows, first, start_.run.end))
                 : sample.width;
    bool has_ended = false;
    for (std::size_t i = first; i < sample.rows.size(); ++i) {
      const SampleRow& row = sample.rows[i];
      if (row.is_comment) continue;
      const Tally found(row.pattern, start_.run.pattern);
      has_ended = has_ended || (i >= start_.run.end && found.words > found.numbers);
      if (count_numbers(row.pattern) == 0) continue;
      if (!has_ended) body_.push_back(&row);
      if (row.cells.size() == width_ || (row.cells.size() > width_ && !has_ended))
        regular_.push_back(&row);
    }
    for (const SampleRow* row : regular_)
      data_width_ = std::max(data_width_, std::min(row->filled_width(), width_));
    pattern_ = usual_pattern(regular_, width_);
  }

  [[nodiscard]] Layout find() const {
    Layout layout;
    layout.delimiter = sample_.delimiter;
    layout.has_header = options_.header ? *options_.header : is_header();
    layout.pattern = pattern_;
    if (top_.above > 0) {
      layout.notes.push_back(concat("passed over ", count_of(top_.above, "row"), " above line ",
                                    top_.line, ", where the table starts"));
    }
    layout.first_data_line = top_.line;
    if (layout.has_header) {
      layout.names = names();
      pass_over_units(layout);
    } else if (!options_.header) {
      layout.notes.push_back(concat("line ", layout.first_data_line,
                                    " holds numbers, so it is data and not names (see --header)"));
    }
    const std::size_t named = layout.has_header ? layout.names.size() : data_width_;
    layout.names.resize(named > 0 ? named : width_);
    layout.pattern.resize(std::max(width_, layout.names.size()), CellType::gap);
    layout.least_width = least_width(layout.names.size());
    layout.first_remark = layout.least_width;
    while (layout.first_remark > 1 && holds_remarks(layout, layout.first_remark - 1))
      --layout.first_remark;
    const auto labelled =
        std::ranges::count_if(body_, [](const SampleRow* row) { return !row->cells[0].empty(); });
    layout.has_labels = pattern_[0] != CellType::number && 2 * labelled > std::ssize(body_);
    return layout;
  }

 private:
  /// True if a text column of repeated values starts with one that never returns.
  [[nodiscard]] bool top_stands_out() const {
    for (std::size_t j = 0; j < std::min(top_.cells.size(), width_); ++j) {
      if (pattern_[j] == CellType::number || top_.cells[j].empty()) continue;
      std::set<std::string_view> below;
      for (const SampleRow* row : regular_) {
        if (row != &top_) below.insert(row->cells[j]);
      }
      const bool repeats = below.size() * usual_repeats < regular_.size();
      if (repeats && !below.empty() && !below.contains(top_.cells[j])) return true;
    }
    return false;
  }

  [[nodiscard]] bool is_header() const {
    if (start_.is_header) return true;
    if (Tally(top_.pattern, pattern_).words > 0 || counts_up(top_.cells) || top_stands_out()) {
      stream_.fail_at(top_.line,
                      "this row could be column names or data; choose with --header or "
                      "--no-header, or pass over it with --skip");
    }
    return false;
  }

  /// The fewest fields of a row. Rows may lack the last of the `columns` if no number stands there.
  [[nodiscard]] std::size_t least_width(std::size_t columns) const {
    const bool is_ragged = std::ranges::any_of(
        body_, [&](const SampleRow* row) { return goes_on_with_number(row->pattern, width_); });
    return is_ragged || body_.empty() ? columns : std::min(width_, columns);
  }

  /// Whether a column has words in a few rows, and no name or one that says so.
  [[nodiscard]] bool holds_remarks(const Layout& layout, std::size_t j) const {
    if (j >= width_ || pattern_[j] != CellType::word) return false;
    if (!layout.names[j].empty() && !is_name_for_remarks(layout.names[j])) return false;
    const auto filled = std::ranges::count_if(
        regular_, [&](const SampleRow* row) { return !row->cells[j].empty(); });
    return 2 * filled < std::ssize(regular_);
  }

  /// R writes row labels with no cell above them. A remark after each row also makes rows one cell
  /// too long. So does a decimal comma in a comma-separated file, so there the labels must be
  /// words.
  [[nodiscard]] bool lacks_index_cell() const {
    if (top_.cells.size() + 1 != data_width_ || data_width_ < 3) return false;
    if (sample_.delimiter == ',' && pattern_[0] == CellType::number) return false;
    std::set<std::string_view> labels;
    for (const SampleRow* row : regular_) labels.insert(row->cells[0]);
    const auto is_short = [&](const SampleRow* row) { return row->cells.size() < width_; };
    const bool ends_in_remark =
        pattern_[data_width_ - 1] != CellType::number &&
        (std::ranges::any_of(labels, is_fraction) || std::ranges::any_of(body_, is_short) ||
         folded(top_.cells.back()) == folded(options_.response));
    return labels.size() == regular_.size() && !ends_in_remark;
  }

  [[nodiscard]] Cells names() const {
    Cells names = top_.cells;
    const auto is_as_wide = [&](const SampleRow* row) { return row->cells.size() == names.size(); };
    if (sample_.delimiter == ' ' && names.size() > width_ && !regular_.empty()) {
      if (const auto joined = spaced_names(top_, *regular_[0], width_)) return *joined;
      if (std::ranges::none_of(body_, is_as_wide)) {
        stream_.fail_at(top_.line, "the header has ", names.size(), " words but the rows have ",
                        count_of(width_, "field"),
                        "; put quotes around each name that holds a space, and remove those of "
                        "empty columns, or give --no-header and the numbers of the columns");
      }
    }
    // A delimiter at the end of every line makes no column.
    names.resize(std::max(top_.filled_width(), std::min(names.size(), data_width_)));
    if (lacks_index_cell()) names.emplace(names.begin());
    return names;
  }

  void pass_over_units(Layout& layout) const {
    layout.first_data_line = top_.line + 1;
    for (std::size_t i = start_.top + 1; i < sample_.rows.size(); ++i) {
      const SampleRow& row = sample_.rows[i];
      if (row.is_comment) continue;
      const Tally found(row.pattern, pattern_);
      // A dash says that a column has no unit.
      const auto dashes = static_cast<std::size_t>(std::ranges::count_if(row.cells, is_dash));
      const bool has_units = found.numbers == 0 && found.words > 0 &&
                             (found.words + dashes > 1 || !options_.number_rows);
      if (!has_units && !numbers_the_columns(row.cells)) return;
      layout.notes.push_back(concat("passed over line ", row.line,
                                    ", which has units or other words in place of numbers"));
      layout.first_data_line = row.line + 1;
    }
  }

  const Sample& sample_;
  const TableOptions& options_;
  const TextStream& stream_;
  Start start_;
  const SampleRow& top_;
  /// The usual number of cells in a row, and that without columns at the right that are empty.
  std::size_t width_ = 0;
  std::size_t data_width_ = 0;
  /// Of the rows that have a number: those above the first line of words, and those that have
  /// the usual width or, above that line, more.
  SampleRows body_;
  SampleRows regular_;
  Pattern pattern_;
};

}  // namespace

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
