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
    if (row.cells.size() > 1) ++counts[row.cells.size()];
  }
  std::pair<std::size_t, std::size_t> best{0, 1};
  for (const auto& [width, count] : counts) best = std::max(best, {count, width});
  return best.second;
}

Sample cut(TextStream& stream, char delimiter) {
  Sample sample{.delimiter = delimiter, .width = 0, .rows = {}};
  Record record;
  std::size_t at = 0;
  std::size_t cells = 0;
  std::size_t line = stream.line();
  while (sample.rows.size() < sample_rows && cells < sample_cells && at < sample_bytes) {
    const std::string_view rest = stream.window().substr(at);
    const std::size_t bytes = record.split(rest, stream.at_end(), delimiter);
    if (bytes == 0) {
      if (stream.at_end() || rest.size() > limits::line_bytes) break;
      stream.fill(stream.window().size() + 1);
      continue;
    }
    if (!record.blank()) {
      SampleRow& row = sample.rows.emplace_back();
      row.line = line;
      for (const std::string_view field : record.fields()) row.cells.emplace_back(trimmed(field));
      cells += row.cells.size();
    }
    at += bytes;
    line += record.lines();
  }
  sample.width = usual_width(sample.rows);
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

}  // namespace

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
    if (candidate == ' ' && best_score >= 1) break;  // Spaces occur in every kind of table.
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
