#include "fit/table/names.hpp"

#include <algorithm>

#include "fit/input/text_stream.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

/// Parts of one line, from left to right.
using Words = std::vector<std::string_view>;

Words words_of(std::string_view line) {
  Words words;
  for (std::string_view word = take_word(line); !word.empty(); word = take_word(line))
    words.push_back(word);
  return words;
}

/// Joins each word to the one before it where continues(what came before, the gap, the word).
template <class Continues>
Words joined(const Words& words, const Continues& continues) {
  Words result;
  for (const std::string_view word : words) {
    if (!result.empty() &&
        continues(result.back(), std::string_view(result.back().end(), word.begin()), word)) {
      result.back() = {result.back().begin(), word.end()};
    } else {
      result.push_back(word);
    }
  }
  return result;
}

Words with_units_joined(const Words& words) {
  return joined(words, [](std::string_view name, std::string_view, std::string_view word) {
    const std::size_t bracket = name.find_last_of("([)]");
    const bool is_open = bracket != npos && (name[bracket] == '(' || name[bracket] == '[');
    return is_open || word.starts_with('(') || word.starts_with('[');
  });
}

Words parted_by_wide_gaps(const Words& words) {
  return joined(
      words, [](std::string_view, std::string_view gap, std::string_view) { return gap == " "; });
}

/// Whether each of the first `width` names stands above its cell, and no other name does.
bool are_aligned(const Words& names, const SampleRow& header, const SampleRow& row,
                 std::size_t width) {
  const Words cells = words_of(row.text);
  if (names.size() < width || cells.size() < width) return false;
  const auto overlap = [&](std::string_view name, std::string_view cell) {
    const auto name_at = static_cast<std::ptrdiff_t>(characters(
        {header.text.data(), static_cast<std::size_t>(name.data() - header.text.data())}));
    const std::ptrdiff_t cell_at = cell.data() - row.text.data();
    return name_at < cell_at + std::ssize(cell) && cell_at < name_at + std::ssize(name);
  };
  for (std::size_t j = 0; j < width; ++j) {
    if (!overlap(names[j], cells[j])) return false;
    if (j + 1 < names.size() && overlap(names[j + 1], cells[j])) return false;
  }
  return true;
}

/// Such as the "#" or "%" of a comment, or "Columns:".
bool introduces_names(std::string_view word) {
  return word.ends_with(':') || word.find_first_not_of("#%/;!*") == npos;
}

}  // namespace

bool is_name_for_remarks(std::string_view name) {
  if (name.ends_with('s') || name.ends_with('S')) name.remove_suffix(1);
  return is_one_of(name, {"comment", "remark", "note", "flag", "annotation"});
}

std::optional<std::vector<std::string>> spaced_names(const SampleRow& header, const SampleRow& row,
                                                     std::size_t width) {
  const auto has_only_remarks_left = [&](const auto& names) {
    return names.size() >= width && std::all_of(names.begin() + static_cast<std::ptrdiff_t>(width),
                                                names.end(), is_name_for_remarks);
  };
  if (has_only_remarks_left(header.cells)) return header.cells;
  if (header.text.find('"') != npos) return std::nullopt;
  Words words = words_of(header.text);
  if (introduces_names(words[0])) words.erase(words.begin());
  const Words single = with_units_joined(words);
  const Words several = parted_by_wide_gaps(words);
  for (const Words* names : {&single, &several}) {
    const bool is_certain = names == &single || header.text.find('\t') != npos;
    if ((is_certain && has_only_remarks_left(*names)) || are_aligned(*names, header, row, width))
      return std::vector<std::string>(names->begin(), names->end());
  }
  return std::nullopt;
}

}  // namespace fit
