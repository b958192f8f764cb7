#include "fit/table/cell.hpp"

#include <algorithm>
#include <initializer_list>
#include <string>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

constexpr std::string_view numerals = "0123456789";

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool has_letter(std::string_view text) { return std::any_of(text.begin(), text.end(), is_letter); }

/// `words` are lower-case ASCII.
bool is_one_of(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::any_of(words.begin(), words.end(), [&](std::string_view word) {
    return std::equal(text.begin(), text.end(), word.begin(), word.end(), [](char a, char b) {
      return a == b || (is_letter(a) && a + ('a' - 'A') == b);
    });
  });
}

bool is_month(std::string_view word) {
  return is_one_of(word, {"jan",       "feb",     "mar",      "apr",   "may",      "jun",
                          "jul",       "aug",     "sep",      "sept",  "oct",      "nov",
                          "dec",       "january", "march",    "june",  "july",     "august",
                          "september", "october", "february", "april", "november", "december"});
}

/// "31 Jan 2024" as "9 M Y": Y for four digits, 9 for other runs, M for a month, a for a word.
std::string shape_of(std::string_view cell) {
  std::string shape;
  while (!cell.empty()) {
    std::size_t run = std::min(cell.find_first_not_of(numerals), cell.size());
    if (run > 0) {
      shape += run == 4 ? 'Y' : '9';
    } else if (is_letter(cell[0])) {
      while (run < cell.size() && is_letter(cell[run])) ++run;
      shape += is_month(cell.substr(0, run)) ? 'M' : 'a';
    } else {
      shape += cell[run++];
    }
    cell.remove_prefix(run);
  }
  return shape;
}

}  // namespace

bool is_number(std::string_view cell) {
  return parse_number(cell, '.').has_value() || parse_number(cell, ',').has_value();
}

bool is_missing_number(std::string_view cell) {
  return is_one_of(
      cell, {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "\\n", ".", "?"});
}

bool is_quantity(std::string_view cell) {
  const std::size_t first = cell.find_first_of(numerals);
  if (first == npos) return false;
  const std::size_t end = std::min(cell.find_first_not_of("0123456789.,", first), cell.size());
  const std::string_view prefix = cell.substr(0, first);
  const std::string_view core = cell.substr(first, end - first);
  const std::string_view suffix = cell.substr(end);
  if (is_number(cell)) return true;
  // A currency sign takes up to three bytes; anything longer is a word in another script.
  if (prefix.size() > 4 || has_letter(prefix) || prefix == "#" || !is_number(core)) return false;
  if (suffix.find_first_of(numerals) != npos || trimmed(suffix).find(' ') != npos) return false;
  // "12 kg" and "1.5kg" are quantities; "1st" and "12B" are labels.
  return !has_letter(suffix) || suffix[0] == ' ' || core.find_first_of(".,") != npos;
}

bool is_date(std::string_view cell) {
  const std::string shape = shape_of(cell);
  const auto starts = {"Y-9-9", "Y/9/9", "Y.9.9", "9/9/Y",  "9/9/9", "9.9.Y", "9-9-Y",
                       "9 M Y", "9-M-Y", "9-M-9", "M 9, Y", "M 9 Y", "9MY",   "9:9"};
  return std::any_of(starts.begin(), starts.end(),
                     [&](const char* start) { return shape.starts_with(start); });
}

bool is_total_label(std::string_view cell) {
  if (cell.ends_with(':')) cell.remove_suffix(1);
  return is_one_of(cell, {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale"});
}

}  // namespace fit
