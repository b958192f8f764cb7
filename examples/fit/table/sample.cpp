#include "fit/table/sample.hpp"

#include <algorithm>
#include <compare>
#include <map>
#include <optional>
#include <utility>

#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"
#include "fit/table/record.hpp"

namespace fit {
namespace {

// The sample is large enough to outvote any title, and small enough to cost milliseconds. The
// rows after it are held to what it showed, so a wrong guess ends in an error.
constexpr std::size_t sample_rows = 1000;
constexpr std::size_t sample_cells = 3 * limits::table_columns;
constexpr std::size_t sample_bytes = 2 * limits::line_bytes;

/// NumPy and others write the header as a comment.
void uncomment(SampleRow& row, char delimiter) {
  row.is_comment = true;
  std::string& first = row.cells[0];
  if (first == "#" && delimiter == ' ' && row.cells.size() > 1) {
    row.cells.erase(row.cells.begin());
  } else if (first.starts_with("# ") || first.starts_with("#\"") ||
             (first == "#" && row.cells.size() == 1)) {
    first = std::string(trimmed(std::string_view(first).substr(1)));
    if (first.size() > 1 && first.starts_with('"') && first.ends_with('"'))
      first = first.substr(1, first.size() - 2);
  }
}

/// Where the rows of its width start with a number or a date, "#7,70" is one that was taken out.
void mark_rows_taken_out(std::vector<SampleRow>& rows) {
  const auto has_hash = [](const SampleRow& row) { return starts_with_hash({row.cells[0]}); };
  std::map<std::size_t, std::ptrdiff_t> lead_of_values;
  for (const SampleRow& row : rows) {
    if (!row.is_comment && !has_hash(row) && count_numbers(row.pattern) > 0)
      lead_of_values[row.cells.size()] += is_value(row.pattern[0]) ? 1 : -1;
  }
  for (SampleRow& row : rows) {
    if (has_hash(row) && lead_of_values[row.cells.size()] > 0) row.is_comment = true;
  }
}

Sample cut(TextStream& stream, char delimiter, const TableOptions& options) {
  Sample sample{.delimiter = delimiter, .width = 0, .rows = {}, .runs = {}};
  Record record;
  std::size_t at = 0;
  std::size_t cells = 0;
  std::size_t records = 0;
  std::size_t line = stream.line();
  while (sample.rows.size() < sample_rows && cells < sample_cells && at < sample_bytes) {
    const std::string_view rest = stream.window().substr(at);
    const std::size_t bytes = record.split(rest, stream.at_end(), delimiter);
    if (bytes == 0) {
      if (stream.at_end() || rest.size() > limits::line_bytes) break;
      stream.fill(stream.window().size() + 1);
      continue;
    }
    if (!record.blank() && !is_rule(record.fields())) {
      SampleRow& row = sample.rows.emplace_back();
      row.line = line;
      row.above = records;
      for (const std::string_view field : record.fields()) row.cells.emplace_back(trimmed(field));
      if (is_comment(record.fields(), delimiter)) uncomment(row, delimiter);
      if (delimiter == ' ') row.text = rest.substr(0, rest.find_first_of("\r\n"));
      row.pattern = pattern_of(row.fields(), options);
      // Numbers in a comment after a row are no cells of the table.
      const auto hash = std::ranges::find(row.cells, "#") - row.cells.begin();
      if (delimiter == ' ' && hash > 0 && hash + 1 < std::ssize(row.cells) &&
          row.pattern[hash + 1] == CellType::word)
        std::fill(row.pattern.begin() + hash, row.pattern.end(), CellType::word);
      cells += row.cells.size();
    }
    records += record.blank() ? 0 : 1;
    at += bytes;
    line += record.lines();
  }
  mark_rows_taken_out(sample.rows);
  if (std::ranges::all_of(sample.rows, &SampleRow::is_comment)) sample.rows.clear();
  sample.runs = find_runs(sample.rows);
  sample.width = sample.runs.empty()
                     ? usual_width(without_comments(sample.rows, 0, sample.rows.size()))
                     : longest(sample.runs).width();
  return sample;
}

/// 0 if the delimiter makes no table; else the share of regular rows plus the share of numbers.
double score(const Sample& sample) {
  if (sample.width < 2) return 0;
  double rows = 0;
  double regular = 0;
  double numbers = 0;
  for (const SampleRow& row : sample.rows) {
    if (row.is_comment) continue;
    ++rows;
    if (row.cells.size() != sample.width) continue;
    ++regular;
    numbers += static_cast<double>(std::ranges::count_if(row.cells, is_number));
  }
  // One column of labels such as "Block 1" can be cut in two at some of its rows.
  const bool may_be_labels = sample.delimiter == ' ' && sample.width == 2 &&
                             (sample.runs.empty() || !is_value(longest(sample.runs).pattern[0]));
  if (may_be_labels && 2 * regular < rows) return 0;
  return regular / rows + numbers / (regular * static_cast<double>(sample.width));
}

/// Whether `other` has a regular row on the lines of the longest run of `sample`.
bool shares_lines(const Sample& sample, const Sample& other) {
  if (sample.runs.empty()) return true;
  const Run& run = longest(sample.runs);
  return std::ranges::any_of(other.rows, [&](const SampleRow& row) {
    return row.cells.size() == other.width && count_numbers(row.pattern) > 0 &&
           row.line >= sample.rows[run.begin].line && row.line <= sample.rows[run.end - 1].line;
  });
}

/// Compares tables that lie on different lines, one of which is then a preamble or a footer.
std::pair<bool, double> prominence(const Sample& sample, const TableOptions& options) {
  const bool is_named = std::ranges::any_of(sample.rows, [&](const SampleRow& row) {
    return !row.is_comment && row.cells.size() >= sample.width &&
           sample.names_response(row, options);
  });
  return {is_named, longest(sample.runs).length()};
}

/// Whether the two delimiters stand side by side wherever they occur, as a comma and a tab may, so
/// that `other` has the cells of `sample` with a delimiter left on them.
bool has_same_cells(const Sample& sample, const Sample& other) {
  const auto is_same = [&](std::string_view padded, std::string_view cell) {
    // With a decimal comma, ",5" is another number than 5.
    if (padded.starts_with(sample.delimiter) && !is_number(padded)) padded.remove_prefix(1);
    if (padded.ends_with(sample.delimiter)) padded.remove_suffix(1);
    return cell == trimmed(padded);
  };
  const auto is_same_row = [&](const SampleRow& row, const SampleRow& padded) {
    if (row.is_comment || (row.cells.size() != sample.width && padded.cells.size() != other.width))
      return true;
    return row.filled_width() <= padded.cells.size() && padded.cells.size() <= row.cells.size() &&
           std::equal(padded.cells.begin(), padded.cells.end(), row.cells.begin(), is_same);
  };
  return std::ranges::equal(sample.rows, other.rows, is_same_row);
}

/// Whether most rows have a cell of several numbers with spaces between them.
bool has_spaced_numbers(const Sample& sample) {
  const auto is_spaced = [](std::string_view cell) {
    if (is_number(cell)) return false;
    const std::string_view first = take_word(cell);
    return is_number(first) && is_number(take_word(cell));
  };
  const auto count = std::ranges::count_if(
      sample.rows, [&](const SampleRow& row) { return std::ranges::any_of(row.cells, is_spaced); });
  return 2 * count > std::ranges::count(sample.rows, false, &SampleRow::is_comment);
}

/// Whether `sample` is a better table than `best`, a worse one, or one that is just as likely.
std::partial_ordering compare(const Sample& sample, const Sample& best,
                              const TableOptions& options) {
  const double found = score(sample);
  if (found == 0) return std::partial_ordering::less;
  const double best_score = score(best);
  if (best_score > 0 && has_same_cells(best, sample)) return std::partial_ordering::less;
  if (best_score > 0 && !shares_lines(sample, best) && !shares_lines(best, sample))
    return prominence(sample, options) <=> prominence(best, options);
  // Spaces occur in every kind of table, so they lose to any delimiter that makes a fair one.
  const bool is_space = sample.delimiter == ' ';
  if (is_space && best_score >= 1 && !has_spaced_numbers(best)) return std::partial_ordering::less;
  if (found == best_score && is_space) return std::partial_ordering::less;
  return found <=> best_score;
}

}  // namespace

bool is_rule(const Fields& fields) {
  constexpr std::string_view strokes[] = {"---", "===", "___", "***", "~~~", "###", "───"};
  if (trimmed(fields[0]).starts_with("```")) return true;
  bool has_stroke = false;
  for (const std::string_view field : fields) {
    if (field.find_first_not_of("-=_*~#+|: \t─┼") != npos) return false;
    for (const std::string_view stroke : strokes)
      has_stroke = has_stroke || field.find(stroke) != npos;
  }
  return has_stroke;
}

bool starts_with_hash(const Fields& fields) {
  const std::string_view first = trimmed(fields[0]);
  return first.starts_with('#') && !is_missing_number(first);
}

bool is_comment(const Fields& fields, char delimiter) {
  if (!starts_with_hash(fields)) return false;
  const std::string_view first = trimmed(fields[0]);
  return first.starts_with("# ") || first.starts_with("#\t") ||
         (first.find_first_not_of('#') == npos && (delimiter == ' ' || delimiter == '\t')) ||
         std::none_of(fields.begin() + 1, fields.end(),
                      [](std::string_view field) { return is_number(trimmed(field)); });
}

bool Sample::names_response(const SampleRow& row, const TableOptions& options) const {
  const auto number = parse_count(options.response);
  const auto has_column = [&](const Run& run) { return run.is_long() && *number <= run.width(); };
  if (options.response.empty() ||
      (number && *number >= 1 && (*number <= width || std::ranges::any_of(runs, has_column))))
    return false;
  const std::string key = folded(options.response);
  // Where spaces part the cells, a name that holds one covers several.
  if (delimiter == ' ' && key.find(' ') != npos) return folded(row.text).find(key) != npos;
  return std::ranges::any_of(row.cells,
                             [&](const std::string& cell) { return folded(cell) == key; });
}

Sample take_sample(TextStream& stream, const TableOptions& options) {
  std::optional<char> delimiter = options.delimiter;
  constexpr std::string_view hint = "sep=";
  stream.fill(hint.size() + 2);
  const std::string_view start = stream.window().substr(0, hint.size() + 2);
  if (start.starts_with(hint) && count_line_ends(start.substr(start.size() - 1)) == 1 &&
      count_line_ends(start) == 1 && start.size() == hint.size() + 2) {
    delimiter = delimiter.value_or(start[hint.size()]);
    stream.next_line();
  }
  if (delimiter) return cut(stream, *delimiter, options);

  Sample best = cut(stream, ',', options);
  std::optional<char> rival;
  for (const char candidate : {';', '\t', '|', ' '}) {
    Sample sample = cut(stream, candidate, options);
    const std::partial_ordering order = compare(sample, best, options);
    if (std::is_gt(order)) {
      best = std::move(sample);
      rival.reset();
    } else if (std::is_eq(order)) {
      rival = candidate;
    }
  }
  if (rival) {
    stream.fail_at(best.rows.front().line, "both ", shown({&best.delimiter, 1}), " and ",
                   shown({&*rival, 1}), " could separate the columns; choose with --delimiter");
  }
  return best;
}

}  // namespace fit
