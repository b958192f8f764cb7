#include "fit/input/number.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string>

#include "fit/input/packed.hpp"

namespace fit {
namespace {

/// So many digits make an exact double, as does their power of ten, so that one division rounds
/// correctly (Clinger).
constexpr std::size_t exact_digits = 15;

/// So many digits always fit in 64 bits.
constexpr std::size_t most_digits = 19;

constexpr auto powers_of_ten = [] {
  std::array<std::uint64_t, most_digits + 1> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// False unless all of `text` is the value.
template <class T>
bool from_all_chars(std::string_view text, T& value) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size();
}

double long_or_nan(std::string_view text, char mark) {
  // This also keeps out "inf" and "nan", which std::from_chars would take.
  if (text.empty() || !(is_digit(text[0]) || text[0] == mark)) return not_a_number;
  double value = 0;
  if (mark == '.') return from_all_chars(text, value) ? value : not_a_number;
  if (text.find('.') != std::string_view::npos) return not_a_number;
  std::string pointed(text);
  std::replace(pointed.begin(), pointed.end(), mark, '.');
  return long_or_nan(pointed, '.');
}

#ifdef __SIZEOF_INT128__
/// A power of ten, shifted up until its top bit is set, and ⌊(2¹²⁸ − 1) ÷ that⌋ − 2⁶⁴.
struct Divisor {
  std::uint64_t value;
  std::uint64_t reciprocal;
  int shift;
};

constexpr auto divisors = [] {
  std::array<Divisor, powers_of_ten.size()> all{};
  for (std::size_t i = 0; i < all.size(); ++i) {
    const int shift = std::countl_zero(powers_of_ten[i]);
    const std::uint64_t value = powers_of_ten[i] << shift;
    all[i] = {value, static_cast<std::uint64_t>(~__uint128_t{0} / value), shift};
  }
  return all;
}();

/// dividend / 10^decimals, correctly rounded. The integer quotient has over 60 bits, and its last
/// one records a remainder, so converting it rounds as the exact quotient would. It is found by
/// multiplying (Möller and Granlund), since many processors take a hundred cycles to divide.
inline double rounded_quotient(std::uint64_t dividend, std::size_t decimals) {
  const auto [divisor, reciprocal, down] = divisors[decimals];
  const int up = std::countl_zero(dividend | 1U);
  const __uint128_t scaled = static_cast<__uint128_t>(dividend << up) << 62U;
  const __uint128_t estimate = (scaled >> 64U) * reciprocal + scaled;
  std::uint64_t quotient = static_cast<std::uint64_t>(estimate >> 64U) + 1;
  std::uint64_t remainder = static_cast<std::uint64_t>(scaled) - quotient * divisor;
  const auto too_large =
      static_cast<std::uint64_t>(remainder > static_cast<std::uint64_t>(estimate));
  quotient -= too_large;
  remainder += too_large * divisor;
  if (remainder >= divisor) {
    ++quotient;
    remainder -= divisor;
  }
  const auto scale =
      std::bit_cast<double>(static_cast<std::uint64_t>(1023 + down - up - 62) << 52U);
  return static_cast<double>(static_cast<std::int64_t>(quotient | (remainder != 0 ? 1U : 0U))) *
         scale;
}
#endif

/// digits[mark digits], read eight characters at a time.
struct Decimal {
  std::uint64_t digits = 0;
  std::size_t decimals = 0;
  std::size_t marks = 0;

  /// Takes the `count` characters in the highest bytes of `word`, which end `after` characters
  /// before the number does. False if they do not fit the pattern.
  bool append(packed::Word word, std::size_t count, std::size_t after, char mark) {
    word = (word ^ packed::repeated('0')) & ~packed::Word{0} << (8 * (8 - count));
    if (const packed::Word others = packed::at_least(word, 10); others != 0) {
      const auto place = static_cast<std::size_t>(std::countr_zero(others)) / 8;
      const auto found = static_cast<char>((word >> (8 * place)) ^ '0');
      if (!std::has_single_bit(others) || found != mark || ++marks > 1) return false;
      const packed::Word before = (others >> 7U) - 1;
      word = (word & (~before << 8U)) | (word & before) << 8U;
      decimals = after + 7 - place;
      --count;
    }
    digits = digits * powers_of_ten[count] + packed::decimal_value(word);
    return true;
  }
};

/// Takes the common case at a fraction of the cost of std::from_chars.
inline double unsigned_or_nan(std::string_view text, char mark) {
  const std::size_t size = text.size();
  if (size == 0 || size > most_digits + 1) return long_or_nan(text, mark);
  Decimal number;
  bool plain = true;
  if (size <= 8) {
    plain = number.append(packed::load_some(text.data(), size) << (8 * (8 - size)), size, 0, mark);
  } else {
    const auto take = [&](std::size_t end, std::size_t count) {
      return number.append(packed::load(text.data() + end - 8), count, size - end, mark);
    };
    plain =
        take(8, 8) && (size <= 16 ? take(size, size - 8) : take(16, 8) && take(size, size - 16));
  }
  const std::size_t count = size - number.marks;
  if (!plain || count == 0 || count > most_digits) return long_or_nan(text, mark);
  if (count <= exact_digits) {
    return static_cast<double>(static_cast<std::int64_t>(number.digits)) /
           static_cast<double>(static_cast<std::int64_t>(powers_of_ten[number.decimals]));
  }
#ifdef __SIZEOF_INT128__
  return rounded_quotient(number.digits, number.decimals);
#else
  return long_or_nan(text, mark);
#endif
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

double plain_number_or_nan(std::string_view text, char mark) {
  if (text.empty()) return not_a_number;
  // Signs are as good as random, so they are applied without a branch.
  static constexpr std::array<double, 2> signs{1, -1};
  const auto minus = static_cast<std::size_t>(text[0] == '-');
  text.remove_prefix(minus);
  return signs[minus] * unsigned_or_nan(text, mark);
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
  const double value = unsigned_or_nan(plain, mark);
  if (std::isnan(value)) return std::nullopt;
  return sign * value;
}

std::optional<std::size_t> parse_count(std::string_view text) {
  std::size_t count = 0;
  if (!from_all_chars(text, count)) return std::nullopt;
  return count;
}

std::optional<std::string> format_number(double value) {
  if (!std::isfinite(value)) return std::nullopt;
  std::array<char, 32> text{};
  return std::string(text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr);
}

}  // namespace fit
