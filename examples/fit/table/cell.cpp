#include "fit/table/cell.hpp"

#include <algorithm>
#include <cmath>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/amount.hpp"

namespace fit {
namespace {

constexpr std::string_view numerals = "0123456789";

/// A word no longer than this, such as "kg" or "MHz", is more likely a unit than a remark.
constexpr std::size_t longest_unit_symbol = 3;

/// Room for the largest double in groups of digits, with a remark. At a wrong delimiter a cell is a
/// whole line, and the limit saves searching it.
constexpr std::size_t longest_quantity = 512;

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
  if (!std::isnan(plain_number_or_nan(cell))) return true;
  if (cell.size() > longest_quantity) return false;
  const std::string_view digits = split_amount(cell).digits;
  return parse_number(digits, '.').has_value() || parse_number(digits, ',').has_value();
}

bool is_fraction(std::string_view cell) {
  return cell.find_first_of(".,") != npos && is_number(cell);
}

std::string_view without_remark(std::string_view cell) {
  constexpr std::string_view flags[] = {"*", "#", "?", "!", "\u2020", "\u2021", "\u00A7"};
  for (std::size_t at = 1; at < std::min(cell.size(), longest_quantity); ++at) {
    const std::string_view rest = cell.substr(at);
    if (is_digit(rest[0]) || rest[0] == '.' || rest[0] == ',') continue;
    const std::string_view words = trimmed(rest);
    const auto starts_with_flag = [&](std::string_view flag) { return rest.starts_with(flag); };
    const bool is_flag =
        std::ranges::any_of(flags, starts_with_flag) && rest.find_first_of(numerals) == npos;
    const bool is_comment =
        rest.starts_with(" #") || rest.starts_with("\t#") || rest.starts_with(" //");
    const bool is_bracketed = ((rest.starts_with('(') && rest.ends_with(')')) ||
                               (rest.starts_with('[') && rest.ends_with(']'))) &&
                              is_letter(rest[1]);
    const bool stands_apart = (rest.starts_with("  ") || rest.starts_with('\t')) &&
                              words.size() > longest_unit_symbol && is_letter(words[0]);
    if (!is_flag && !is_comment && !is_bracketed && !stands_apart) continue;
    const std::string_view number = trimmed(cell.substr(0, at));
    return is_number(number) ? number : cell;
  }
  return cell;
}

bool is_missing_number(std::string_view cell) {
  const auto repeats = [&](char mark) { return cell.find_first_not_of(mark) == npos; };
  // One dash may also stand for zero.
  return repeats('.') || repeats('*') || (cell.size() > 1 && (repeats('-') || repeats('/'))) ||
         is_one_of(cell, {"na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "none", "\\n", "?",
                          ":", "\u2026", "#n/a", "#null!", "#div/0!", "#value!", "#num!"});
}

std::optional<bool> truth_value(std::string_view cell) {
  if (cell == "T" || is_one_of(cell, {"true"})) return true;
  if (cell == "F" || is_one_of(cell, {"false"})) return false;
  return std::nullopt;
}

bool is_quantity(std::string_view cell) {
  if (!std::isnan(plain_number_or_nan(cell))) return true;
  if (cell.size() > longest_quantity) return false;
  const std::size_t first = cell.find_first_of(numerals);
  if (first == npos) return false;
  const std::size_t end = std::min(cell.find_first_not_of("0123456789.,", first), cell.size());
  const std::string_view prefix = cell.substr(0, first);
  const std::string_view core = cell.substr(first, end - first);
  const std::string_view suffix = cell.substr(end);
  if (is_number(cell)) return true;
  // Other remarks of several words may be part of a label, as in "1 (very poor)".
  if (suffix.find('#') != npos && without_remark(cell) != cell) return true;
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
