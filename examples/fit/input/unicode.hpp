// The little of Unicode that names, categories and messages need. All text here is UTF-8.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace fit {

inline constexpr std::size_t npos = std::string_view::npos;

struct CodePoint {
  char32_t value = 0;
  std::size_t bytes = 0;  ///< 0 where the text does not start with well-formed UTF-8.
};

[[nodiscard]] CodePoint first_code_point(std::string_view text);

[[nodiscard]] constexpr bool is_control(char32_t point) {
  return point < 0x20 || (point >= 0x7F && point < 0xA0);
}

/// The number of leading bytes below 0x80.
[[nodiscard]] std::size_t ascii_prefix(std::string_view text);

[[nodiscard]] std::size_t characters(std::string_view text);

/// Without the spaces, tabs, no-break spaces and NUL padding at either end.
[[nodiscard]] std::string_view trimmed(std::string_view text);

/// With each Western European letter and its separate accent joined into one character, and
/// with plain spaces for no-break ones.
[[nodiscard]] std::string composed(std::string_view text);

/// A key that is equal for texts that differ in case (Latin, Greek, Cyrillic) or letter width.
[[nodiscard]] std::string folded(std::string_view text);

/// With control characters and malformed bytes spelled out, so that it cannot steer a terminal.
[[nodiscard]] std::string printable(std::string_view text);

/// Printable, shortened and in quotes: how a message shows a user's text.
[[nodiscard]] std::string shown(std::string_view text);

}  // namespace fit
