// Bytes in any encoding to UTF-8, block by block.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

namespace fit {

class Decoder {
 public:
  /// `encoding` is any name that iconv knows. Without one, a byte-order mark decides, then the
  /// zeros of UTF-16; what remains is UTF-8 or else, if it looks Western, Windows-1252.
  explicit Decoder(const std::string& encoding);

  /// Appends the whole characters of `bytes` to `text` and removes them from `bytes`. Returns
  /// what is wrong with the bytes at which it had to stop, or nothing.
  [[nodiscard]] std::string decode(std::string& bytes, bool last, std::string& text);

  /// True if Windows-1252 was assumed, which nothing in a file can prove.
  [[nodiscard]] bool guessed() const { return guessed_; }

 private:
  struct Close {
    void operator()(void* converter) const;
  };

  void select(const std::string& encoding);
  void detect(std::string_view start);
  std::size_t copy_utf8(std::string_view bytes, std::string& text);
  std::size_t convert(char* bytes, std::size_t size, std::string& text);
  std::size_t western_prefix(std::string_view bytes);

  std::string encoding_ = "UTF-8";
  std::unique_ptr<void, Close> converter_;
  bool started_ = false;
  bool settled_ = false;  ///< Declared, marked, or shown by a character of several bytes.
  bool guessed_ = false;
  std::size_t high_bytes_in_a_row_ = 0;
};

}  // namespace fit
