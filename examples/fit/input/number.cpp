#include "fit/input/number.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>

namespace fit {
namespace {

/// Up to this many digits make an exact double, as does their power of ten, so that one division
/// rounds correctly (Clinger).
constexpr std::size_t exact_digits = 15;
constexpr std::array<double, exact_digits + 1> powers_of_ten{
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

bool is_digit(char c) { return c >= '0' && c <= '9'; }

template <class T>
std::optional<T> from_all_chars(std::string_view text) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

/// The common case, digits[mark digits] and short, at half the cost of std::from_chars.
std::optional<double> parse_short(std::string_view text, char mark) {
  if (text.size() > exact_digits) return std::nullopt;
  std::int64_t digits = 0;
  std::size_t at = 0;
  const auto take_digits = [&] {
    const std::size_t first = at;
    for (; at < text.size() && is_digit(text[at]); ++at) digits = digits * 10 + (text[at] - '0');
    return at - first;
  };
  const std::size_t whole = take_digits();
  if (at < text.size() && text[at] == mark) ++at;
  const std::size_t decimals = take_digits();
  if (at < text.size() || whole + decimals == 0) return std::nullopt;
  return static_cast<double>(digits) / powers_of_ten.at(decimals);
}

std::optional<double> parse_unsigned(std::string_view text, char mark) {
  // This also keeps out "inf" and "nan", which std::from_chars would take.
  if (text.empty() || !(is_digit(text[0]) || text[0] == mark)) return std::nullopt;
  if (const auto value = parse_short(text, mark)) return value;
  if (mark == '.') return from_all_chars<double>(text);
  if (text.find('.') != std::string_view::npos) return std::nullopt;
  std::string pointed(text);
  std::replace(pointed.begin(), pointed.end(), mark, '.');
  return from_all_chars<double>(pointed);
}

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

std::optional<double> parse_plain_number(std::string_view text, char mark) {
  // Signs are as good as random, so they are applied without a branch.
  constexpr std::array<double, 2> signs{1, -1};
  const auto minus = static_cast<std::size_t>(text.starts_with('-'));
  text.remove_prefix(minus);
  const auto value = parse_unsigned(text, mark);
  if (!value) return std::nullopt;
  return signs.at(minus) * *value;
}

std::optional<double> parse_number(std::string_view text, char mark) {
  if (const auto value = parse_plain_number(text, mark)) return value;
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
  const auto value = parse_unsigned(plain, mark);
  if (!value) return std::nullopt;
  return sign * *value;
}

std::optional<std::size_t> parse_count(std::string_view text) {
  return from_all_chars<std::size_t>(text);
}

std::optional<std::string> format_number(double value) {
  if (!std::isfinite(value)) return std::nullopt;
  std::array<char, 32> text{};
  return std::string(text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr);
}

}  // namespace fit
