// The one exception of the readers and writers, and the pieces its messages are made of.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace fit {

/// A file cannot be read or written as asked. The message is complete and fit for a terminal.
class FileError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

inline void append_part(std::string& text, std::string_view part) { text += part; }
inline void append_part(std::string& text, std::size_t part) { text += std::to_string(part); }

/// Joins texts and counts.
template <class... Parts>
[[nodiscard]] std::string concat(const Parts&... parts) {
  std::string text;
  (append_part(text, parts), ...);
  return text;
}

template <class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
  throw FileError(concat(parts...));
}

/// "1 row", "2 rows".
[[nodiscard]] inline std::string count_of(std::size_t count, std::string_view noun) {
  return concat(count, " ", noun, count == 1 ? "" : "s");
}

}  // namespace fit
