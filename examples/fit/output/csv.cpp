#include "fit/output/csv.hpp"

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {

std::string csv_text(std::string_view text) {
  const bool formula = folded(text).find_first_of("=+-@\r\n") == 0 || text.starts_with('\t');
  // Semicolons and tabs are quoted as well, because some spreadsheets also split at them.
  const bool plain = text.find_first_of(",;\t\"\r\n") == npos && trimmed(text) == text;
  if (plain && !formula) return std::string(text);
  std::string cell = formula ? "\"'" : "\"";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

std::string csv_number(double value) { return format_number(value).value_or(""); }

}  // namespace fit
