// Numbers in text, correctly rounded and independent of the locale.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace fit {

[[nodiscard]] constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// A finite number as programs write it, with `mark` before the decimals; else NaN. It is called
/// for nearly every cell, and returning a std::optional there doubles the time of a read.
[[nodiscard]] double plain_number_or_nan(std::string_view text, char mark = '.');

/// Also as people write it: with a plus sign, a typographic minus, a Fortran exponent, or digits
/// grouped by the other mark, a space or an apostrophe.
[[nodiscard]] std::optional<double> parse_number(std::string_view text, char mark);

/// Decimal digits and nothing else.
[[nodiscard]] std::optional<std::size_t> parse_count(std::string_view text);

/// With at most that many significant digits; "-" for NaN.
[[nodiscard]] std::string rounded(double value, int digits);

/// The shortest text that reads back as `value`, if that is finite.
[[nodiscard]] std::optional<std::string> format_number(double value);

}  // namespace fit
