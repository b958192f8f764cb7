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

template <std::size_t Bytes = 8>
Word load(const char* text) {
  Word word = 0;
  if constexpr (std::endian::native == std::endian::little) {
    std::memcpy(&word, text, Bytes);
  } else {
    for (std::size_t i = Bytes; i-- > 0;) word = word << 8U | static_cast<unsigned char>(text[i]);
  }
  return word;
}

/// 1 to 8 bytes, by loads that overlap and so need no loop.
inline Word load_some(const char* text, std::size_t count) {
  if (count >= 4) return load<4>(text) | load<4>(text + count - 4) << (8 * (count - 4));
  return load<1>(text) | load<1>(text + count / 2) << (8 * (count / 2)) |
         load<1>(text + count - 1) << (8 * (count - 1));
}

/// The high bit of each byte that is at least `bound`, which is at most 0x80.
constexpr Word at_least(Word word, unsigned char bound) {
  return (((word | high_bits) - repeated(bound)) | word) & high_bits;
}

/// The high bits of the eight bytes, as the eight lowest bits.
constexpr Word gather(Word word) { return (word & high_bits) * 0x0002'0408'1020'4081U >> 56U; }

/// The number whose decimal digits are the eight bytes, the most significant first.
constexpr Word decimal_value(Word digits) {
  digits = (digits * 10 + (digits >> 8U)) & 0x00FF'00FF'00FF'00FFU;
  digits = (digits * 100 + (digits >> 16U)) & 0x0000'FFFF'0000'FFFFU;
  return (digits * 10'000 + (digits >> 32U)) & 0xFFFF'FFFFU;
}

}  // namespace fit::packed
