#include "fit/table/cell.hpp"

#include <algorithm>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/amount.hpp"

namespace fit {
namespace {

constexpr std::string_view numerals = "0123456789";

bool has_letter(std::string_view text) { return std::any_of(text.begin(), text.end(), is_letter); }

}  // namespace

bool is_one_of(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::any_of(words.begin(), words.end(), [&](std::string_view word) {
    return std::equal(text.begin(), text.end(), word.begin(), word.end(), [](char a, char b) {
      return a == b || (is_letter(a) && a + ('a' - 'A') == b);
    });
  });
}

bool is_number(std::string_view cell) {
  const std::string_view digits = split_amount(cell).digits;
  return parse_number(digits, '.').has_value() || parse_number(digits, ',').has_value();
}

bool is_missing_number(std::string_view cell) {
  return cell.find_first_not_of('.') == npos || cell.find_first_not_of('*') == npos ||
         is_one_of(cell, {"na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "none", "\\n", "?",
                          ":", "\u2026", "#n/a", "#null!", "#div/0!", "#value!", "#num!"});
}

std::optional<bool> truth_value(std::string_view cell) {
  if (cell == "T" || is_one_of(cell, {"true"})) return true;
  if (cell == "F" || is_one_of(cell, {"false"})) return false;
  return std::nullopt;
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

Summary summary_label(std::string_view cell) {
  if (cell.ends_with(':')) cell.remove_suffix(1);
  const std::string_view last_word = cell.substr(cell.rfind(' ') + 1);
  if (is_one_of(cell.substr(0, cell.find(' ')), {"total", "totals", "subtotal"}) ||
      is_one_of(last_word, {"total", "subtotal"}) ||
      is_one_of(cell, {"all", "sum", "summe", "gesamt", "insgesamt", "totale", "totaal"}))
    return Summary::sum;
  if (is_one_of(cell, {"average", "averages", "avg", "mean", "overall", "mittelwert", "moyenne"}))
    return Summary::mean;
  return is_one_of(cell,
                   {"min", "minimum", "max", "maximum", "median", "count", "sd", "std", "stdev"})
             ? Summary::other
             : Summary::none;
}

}  // namespace fit
