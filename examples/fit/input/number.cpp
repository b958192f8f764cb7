#include "fit/input/number.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <memory>
#include <string>

namespace fit {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

std::size_t leading_digits(std::string_view text) {
  return static_cast<std::size_t>(std::find_if_not(text.begin(), text.end(), is_digit) -
                                  text.begin());
}

/// "1,234,567.8" as "1234567.8". Text that is not grouped in threes comes back unchanged.
std::string ungrouped(std::string_view text, char mark) {
  const std::size_t lead = leading_digits(text);
  std::string digits(text.substr(0, lead));
  std::string_view rest = text.substr(lead);
  if (lead == 0 || lead > 3 || text[0] == '0') return std::string(text);
  for (const std::string_view gap :
       {mark == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F", "\u2009", "\u2019"}) {
    if (!rest.starts_with(gap)) continue;
    while (rest.starts_with(gap) && leading_digits(rest.substr(gap.size())) == 3) {
      digits += rest.substr(gap.size(), 3);
      rest.remove_prefix(gap.size() + 3);
    }
    break;
  }
  return rest.empty() || rest[0] == mark ? digits.append(rest) : std::string(text);
}

}  // namespace

double plain_number_or_nan(std::string_view text, char mark) {
  double value = not_a_number;
  const char* const begin = std::to_address(text.begin());
  const char* const end = begin + text.size();
  // A number that is too small becomes 0, and one that is too large infinite.
  const fast_float::parse_options options(fast_float::chars_format::general, mark);
  const char* const stop = fast_float::from_chars_advanced(begin, end, value, options).ptr;
  return stop == end && std::isfinite(value) ? value : not_a_number;
}

std::optional<double> parse_number(std::string_view text, char mark) {
  if (const double value = plain_number_or_nan(text, mark); !std::isnan(value)) return value;
  double sign = 1;
  for (const std::string_view prefix : {"+", "-", "\u2212"}) {
    if (!text.starts_with(prefix)) continue;
    text.remove_prefix(prefix.size());
    sign = prefix == "+" ? 1 : -1;
    break;
  }
  std::string plain = ungrouped(text, mark);
  // Fortran writes 1.5D+03. Without a mark, 1D3 is more likely a label.
  const std::size_t exponent = plain.find_first_of("dD");
  if (exponent != std::string::npos && plain.find(mark) < exponent) plain[exponent] = 'e';
  const double value = plain_number_or_nan(plain, mark);
  if (std::isnan(value) || plain[0] == '-') return std::nullopt;
  return sign * value;
}

std::optional<std::size_t> parse_count(std::string_view text) {
  std::size_t count = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return count;
}

std::string rounded(double value, int digits) {
  return std::isnan(value) ? "-" : fmt::format("{:.{}g}", value + 0.0, digits);
}

std::optional<std::string> format_number(double value) {
  if (!std::isfinite(value)) return std::nullopt;
  std::array<char, 32> text{};
  return std::string(text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr);
}

}  // namespace fit
