#include "fit/table/sample.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "fit/input/limits.hpp"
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

/// Ties go to the wider row: a title or a cut row is narrower than the table.
std::size_t usual_width(const std::vector<SampleRow>& rows) {
  std::map<std::size_t, std::size_t> counts;
  for (const SampleRow& row : rows) {
    if (row.cells.size() > 1 && !row.cells[0].starts_with("# ") && row.cells[0] != "#")
      ++counts[row.cells.size()];
  }
  std::pair<std::size_t, std::size_t> best{0, 1};
  for (const auto& [width, count] : counts) best = std::max(best, {count, width});
  return best.second;
}

/// NumPy and others write the header as a comment.
void uncomment(SampleRow& row, char delimiter) {
  std::string& first = row.cells[0];
  if (first == "#" && delimiter == ' ') {
    row.cells.erase(row.cells.begin());
  } else if (first.starts_with("# ") || first.starts_with("#\"")) {
    first = std::string(trimmed(std::string_view(first).substr(1)));
    if (first.size() > 1 && first.starts_with('"') && first.ends_with('"'))
      first = first.substr(1, first.size() - 2);
  }
}

/// The comment right above the first row stays if it has a cell for each column, and that row is
/// data.
void drop_comments(Sample& sample) {
  std::vector<SampleRow>& rows = sample.rows;
  const auto comment = [&](const SampleRow& row) { return is_comment(row.fields(), sample.width); };
  const auto first = std::ranges::find_if_not(rows, comment);
  std::optional<SampleRow> header;
  if (first != rows.begin() && first != rows.end()) {
    header = first[-1];
    uncomment(*header, sample.delimiter);
    const bool is_name = header->cells == first[-1].cells;  // such as "#id"
    if (header->cells.size() != sample.width ||
        !(is_name || std::ranges::any_of(first->cells, is_quantity)))
      header.reset();
  }
  std::erase_if(rows, comment);
  if (header) rows.insert(rows.begin(), std::move(*header));
}

Sample cut(TextStream& stream, char delimiter) {
  Sample sample{.delimiter = delimiter, .width = 0, .rows = {}};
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
      cells += row.cells.size();
    }
    records += record.blank() ? 0 : 1;
    at += bytes;
    line += record.lines();
  }
  sample.width = usual_width(sample.rows);
  drop_comments(sample);
  return sample;
}

/// 0 if the delimiter makes no table; else the share of regular rows plus the share of numbers.
double score(const Sample& sample) {
  if (sample.width < 2) return 0;
  double rows = 0;
  double regular = 0;
  double numbers = 0;
  for (const SampleRow& row : sample.rows) {
    if (row.cells.size() == sample.width) {
      ++regular;
      numbers += static_cast<double>(std::count_if(row.cells.begin(), row.cells.end(), is_number));
    }
    if (regular > 0) ++rows;  // Titles do not count against it.
  }
  if (2 * regular < rows) return 0;
  const double shape = regular / static_cast<double>(sample.rows.size());
  return shape + numbers / (regular * static_cast<double>(sample.width));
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
  return 2 * count > std::ssize(sample.rows);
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

bool is_comment(const Fields& fields, std::size_t width) {
  const std::string_view first = trimmed(fields[0]);
  if (!first.starts_with('#') || is_missing_number(first)) return false;
  return first.starts_with("# ") || fields.size() != width ||
         std::none_of(fields.begin() + 1, fields.end(),
                      [](std::string_view field) { return is_number(trimmed(field)); });
}

Sample take_sample(TextStream& stream, std::optional<char> delimiter) {
  constexpr std::string_view hint = "sep=";
  stream.fill(hint.size() + 2);
  const std::string_view start = stream.window().substr(0, hint.size() + 2);
  if (start.starts_with(hint) && count_line_ends(start.substr(start.size() - 1)) == 1 &&
      count_line_ends(start) == 1 && start.size() == hint.size() + 2) {
    delimiter = delimiter.value_or(start[hint.size()]);
    stream.next_line();
  }
  if (delimiter) return cut(stream, *delimiter);

  Sample best = cut(stream, ',');
  double best_score = score(best);
  std::optional<char> rival;
  for (const char candidate : {';', '\t', '|', ' '}) {
    // Spaces occur in every kind of table.
    if (candidate == ' ' && best_score >= 1 &&
        !(best.delimiter == '\t' && has_spaced_numbers(best)))
      break;
    Sample sample = cut(stream, candidate);
    const double sample_score = score(sample);
    if (sample_score > best_score) {
      best = std::move(sample);
      best_score = sample_score;
      rival.reset();
    } else if (sample_score == best_score && best_score > 0 && candidate != ' ') {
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
