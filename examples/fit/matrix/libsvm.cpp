#include "fit/matrix/libsvm.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <set>

#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

struct Feature {
  std::size_t index;
  double value;
};

std::optional<Feature> feature_of(std::string_view word) {
  const std::size_t colon = word.find(':');
  if (colon == npos) return std::nullopt;
  const auto index = parse_count(word.substr(0, colon));
  const auto value = parse_number(word.substr(colon + 1), '.');
  if (!index || !value || *index > limits::matrix_side) return std::nullopt;
  return Feature{*index, *value};
}

std::string_view without_comment(std::string_view line) { return line.substr(0, line.find('#')); }

/// Ranking files group their rows by this, which a regression has no use for.
bool is_query(std::string_view word) { return word.starts_with("qid:"); }

/// 9:05 and 12:30 are also times of day.
bool may_be_a_time(std::string_view word) {
  const std::size_t colon = word.find(':');
  constexpr std::size_t minutes_in_an_hour = 60;
  return colon <= 2 && colon + 3 == word.size() &&
         parse_count(word.substr(colon + 1)).value_or(minutes_in_an_hour) < minutes_in_an_hour;
}

}  // namespace

// Where every feature could be a time, the indices decide. They start at 0 or 1, and in a sparse
// file the rows differ in length, which those of a table do not.
bool is_libsvm(TextStream& stream) {
  constexpr std::size_t bytes_to_judge = 65536;
  stream.fill(bytes_to_judge + 1);
  std::string_view text = stream.window();
  if (text.size() > bytes_to_judge)
    text = text.substr(0, text.find_last_of("\r\n \t", bytes_to_judge));
  std::size_t rows = 0;
  std::set<std::size_t> lengths;
  std::size_t highest_first_index = 0;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
    std::string_view line = without_comment(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    const std::string_view response = take_word(line);
    if (response.empty()) continue;
    if (!parse_number(response, '.')) return false;
    std::size_t length = 0;
    for (std::string_view word = take_word(line); !word.empty(); word = take_word(line)) {
      if (is_query(word)) continue;
      const auto feature = feature_of(word);
      if (!feature) return false;
      if (!may_be_a_time(word)) return true;
      if (length++ == 0) highest_first_index = std::max(highest_first_index, feature->index);
    }
    ++rows;
    lengths.insert(length);
  }
  return lengths.size() > 1 || (rows > 1 && !lengths.contains(0) && highest_first_index <= 1);
}

LibsvmFile read_libsvm(TextStream& stream) {
  LibsvmFile file;
  DesignBlock& block = file.block;
  std::vector<double> y;
  std::vector<double> values;
  while (const auto text = stream.next_line()) {
    const auto reject = [&](std::string_view word, const char* problem) {
      stream.fail_at(stream.line() - 1, shown(word), problem);
    };
    std::string_view line = without_comment(*text);
    const std::string_view first = take_word(line);
    if (first.empty()) continue;
    const auto response = parse_number(first, '.');
    if (!response) reject(first, " is not a number, as the response of a libsvm row must be");
    y.push_back(response.value_or(0));
    file.lines.add(stream.line() - 1);
    block.starts.push_back(static_cast<int>(values.size()));
    int last = -1;
    for (std::string_view word = take_word(line); !word.empty(); word = take_word(line)) {
      if (is_query(word)) continue;
      const auto feature = feature_of(word);
      if (!feature) reject(word, " is not index:value, with a whole index and a finite value");
      if (static_cast<int>(feature->index) <= last)
        reject(word, " does not have a higher index than the feature before it");
      if (values.size() == limits::matrix_entries) reject(word, " is past the limit on entries");
      block.columns.push_back(last = static_cast<int>(feature->index));
      values.push_back(feature->value);
    }
  }
  if (y.empty()) fail(stream.file().name(), ": there are no rows in it");
  block.starts.push_back(static_cast<int>(values.size()));
  std::vector<int> indices = block.columns;
  std::ranges::sort(indices);
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  for (int& col : block.columns)
    col = static_cast<int>(std::ranges::lower_bound(indices, col) - indices.begin());
  for (const int index : indices) file.names.push_back("x" + std::to_string(index));
  block.reshape(y.size(), indices.size(), values.size(), false);
  std::iota(block.places.begin(), block.places.end(), 0);
  std::ranges::copy(y, block.y());
  std::ranges::copy(values, block.x());
  if (stream.ends_mid_line()) file.notes.emplace_back(missing_line_end_note);
  return file;
}

}  // namespace fit
