#include "fit/input/decoder.hpp"

#include <iconv.h>

#include <array>
#include <bit>
#include <cstdint>
#include <utility>

#include "fit/input/error.hpp"
#include "fit/input/formats.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

using std::string_view_literals::operator""sv;
using Signature = std::pair<std::string_view, const char*>;

/// Western words have few accented letters in a row; Cyrillic, Greek and Chinese ones have many.
constexpr std::size_t most_western_high_bytes = 3;

/// No encoding spends more on a character, so fewer left over may be one that a block cut in two.
constexpr std::size_t longest_character = 4;

constexpr std::array<Signature, 5> byte_order_marks{{{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                     {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                     {"\xFF\xFE", "UTF-16LE"},
                                                     {"\xFE\xFF", "UTF-16BE"},
                                                     {"\xEF\xBB\xBF", "UTF-8"}}};

}  // namespace

void Decoder::Close::operator()(void* converter) const {
  iconv_close(static_cast<iconv_t>(converter));
}

Decoder::Decoder(const std::string& encoding) {
  if (!encoding.empty()) select(encoding);
}

void Decoder::select(const std::string& encoding) {
  settled_ = true;
  encoding_ = encoding;
  if (encoding == "UTF-8") return;
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (std::bit_cast<std::intptr_t>(converter) == -1) {
    fail("--encoding ", shown(encoding), " is unknown; `iconv -l` lists the names");
  }
  converter_.reset(converter);
}

void Decoder::detect(std::string_view start) {
  for (const auto& [mark, encoding] : byte_order_marks) {
    if (!settled_ && start.starts_with(mark)) select(encoding);
  }
  if (settled_ || start.size() < 4) return;
  if (start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0) select("UTF-16LE");
  if (start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0) select("UTF-16BE");
}

std::size_t Decoder::copy_utf8(std::string_view bytes, std::string& text) {
  std::size_t at = ascii_prefix(bytes);
  while (const std::size_t length = first_code_point(bytes.substr(at)).bytes) {
    settled_ = true;
    at += length;
    at += ascii_prefix(bytes.substr(at));
  }
  text += bytes.substr(0, at);
  return at;
}

std::size_t Decoder::convert(char* bytes, std::size_t size, std::string& text) {
  std::size_t room = size * longest_character;
  std::size_t left = size;
  text.resize(text.size() + room);
  char* out = text.data() + text.size() - room;
  iconv(static_cast<iconv_t>(converter_.get()), &bytes, &left, &out, &room);
  text.resize(text.size() - room);
  return size - left;
}

std::size_t Decoder::western_prefix(std::string_view bytes) {
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    const bool high = static_cast<unsigned char>(bytes[at]) >= 0x80;
    high_bytes_in_a_row_ = high ? high_bytes_in_a_row_ + 1 : 0;
    const bool utf8 = high && first_code_point(bytes.substr(at)).bytes > 0;
    if (utf8 || high_bytes_in_a_row_ > most_western_high_bytes) return at;
  }
  return bytes.size();
}

std::string Decoder::decode(std::string& bytes, bool last, std::string& text) {
  if (!std::exchange(started_, true)) {
    if (const auto what = foreign_format(bytes)) return concat("this is ", *what);
    detect(bytes);
  }
  if (!converter_) {
    bytes.erase(0, copy_utf8(bytes, text));
    if (bytes.empty() || (!last && bytes.size() < longest_character)) return {};
    if (!settled_) {
      select("WINDOWS-1252");
      guessed_ = true;
    }
  }
  if (converter_) {
    bytes.erase(0, convert(bytes.data(), guessed_ ? western_prefix(bytes) : bytes.size(), text));
  }
  if (bytes.empty()) return {};
  if (guessed_ && (bytes.find('\0') != npos || text.find('\0') != npos))
    return "this is a binary file of an unknown kind, not text; save the table as CSV";
  if (guessed_) {
    return "the text is neither all UTF-8 nor all Western Windows-1252; correct it, or name its "
           "code page with --encoding, for example GBK or WINDOWS-1251";
  }
  if (bytes.size() >= longest_character) {
    return concat("the bytes ", shown(bytes.substr(0, longest_character)), " are not ", encoding_,
                  "; correct them, or name the file's encoding with --encoding");
  }
  return last ? concat("the file ends inside a ", encoding_, " character; it is truncated") : "";
}

}  // namespace fit
