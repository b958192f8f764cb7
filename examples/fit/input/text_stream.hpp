// A file or a pipe as a sliding window of UTF-8 text that knows its line number.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "fit/input/byte_source.hpp"
#include "fit/input/decoder.hpp"
#include "fit/input/error.hpp"
#include "fit/input/file.hpp"

namespace fit {

/// Many editors save files this way, so it cannot be an error.
inline constexpr std::string_view missing_line_end_note =
    "the last line has no line end; if the file was cut there, its last value is wrong";

/// Line ends in `text`. LF, CR and CR LF each count once.
[[nodiscard]] std::size_t count_line_ends(std::string_view text);

/// Bytes in the line end that starts `rest`: 0 at the end of the input, and nothing if `rest` is
/// too short to tell.
[[nodiscard]] inline std::optional<std::size_t> line_end_bytes(std::string_view rest, bool last) {
  if (!last && (rest.empty() || rest == "\r")) return std::nullopt;
  if (rest.empty()) return 0;
  return rest.starts_with("\r\n") ? 2 : 1;
}

/// Removes the first word from `line`, and returns it. Spaces and tabs separate words.
std::string_view take_word(std::string_view& line);

class TextStream {
 public:
  TextStream(const std::string& path, const std::string& encoding, Progress progress);

  /// The text that has been read and not consumed. It lasts until the next call that reads.
  [[nodiscard]] std::string_view window() const { return std::string_view(text_).substr(begin_); }

  /// True if the window reaches the end of the input.
  [[nodiscard]] bool at_end() const { return at_end_; }

  /// The line on which the window starts, from 1.
  [[nodiscard]] std::size_t line() const { return line_; }

  /// Reads until the window holds `bytes` or reaches the end.
  void fill(std::size_t bytes);

  /// Reads more of a line that the window holds only part of.
  void extend_line();

  /// Throws if the line that starts the window, `bytes` long, is past the limit.
  void check_line_length(std::size_t bytes) const;

  void consume(std::size_t bytes, std::size_t lines) {
    begin_ += bytes;
    line_ += lines;
  }

  /// Consumes a line and returns it without its line end.
  std::optional<std::string_view> next_line();

  /// True if the last character read is no line end: the input may have been cut there.
  [[nodiscard]] bool ends_mid_line() const { return ends_mid_line_; }

  [[nodiscard]] const File& file() const { return source_.file(); }
  /// The bytes of the whole text before it is decoded, if they are known in advance.
  [[nodiscard]] std::optional<std::size_t> size() const { return source_.size(); }
  [[nodiscard]] bool guessed_encoding() const { return decoder_.guessed(); }

  template <class... Parts>
  [[noreturn]] void fail_at(std::size_t line, const Parts&... parts) const {
    fail(file().name(), ", line ", line, ": ", parts...);
  }

 private:
  void read_block();

  ByteSource source_;
  Decoder decoder_;
  Progress progress_;
  std::string bytes_;
  std::string text_;
  std::size_t begin_ = 0;
  std::size_t line_ = 1;
  bool at_end_ = false;
  bool ends_mid_line_ = false;
};

}  // namespace fit
