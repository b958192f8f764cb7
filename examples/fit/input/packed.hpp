// Eight bytes of text in one word, the first in its lowest byte, to be tested all at once.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace fit::packed {

using Word = std::uint64_t;

constexpr Word repeated(unsigned char byte) { return 0x0101'0101'0101'0101U * byte; }

inline constexpr Word high_bits = repeated(0x80);

inline Word load(const char* text) {
  Word word = 0;
  if constexpr (std::endian::native == std::endian::little) {
    std::memcpy(&word, text, sizeof word);
  } else {
    for (std::size_t i = sizeof word; i-- > 0;)
      word = word << 8U | static_cast<unsigned char>(text[i]);
  }
  return word;
}

/// The high bit of each byte that is at least `bound`, which is at most 0x80.
constexpr Word at_least(Word word, unsigned char bound) {
  return (((word | high_bits) - repeated(bound)) | word) & high_bits;
}

/// The high bits of the eight bytes, as the eight lowest bits.
constexpr Word gather(Word word) { return (word & high_bits) * 0x0002'0408'1020'4081U >> 56U; }

}  // namespace fit::packed
