#include "fit/input/unicode.hpp"

#include <algorithm>
#include <array>

#include "fit/input/packed.hpp"

namespace fit {
namespace {

/// Enough to recognise a cell by, and short enough to keep a message on a line or two.
constexpr std::size_t shown_bytes = 60;

/// The first code point that needs 1, 2, 3 and 4 bytes.
constexpr std::array<char32_t, 4> first_of_length{0, 0x80, 0x800, 0x10000};

struct Accent {
  char32_t mark;
  std::u32string_view bare;
  std::u32string_view joined;
};

constexpr std::array<Accent, 8> accents{{{0x300, U"AEIOUaeiou", U"ÀÈÌÒÙàèìòù"},
                                         {0x301, U"AEIOUYaeiouy", U"ÁÉÍÓÚÝáéíóúý"},
                                         {0x302, U"AEIOUaeiou", U"ÂÊÎÔÛâêîôû"},
                                         {0x303, U"ANOano", U"ÃÑÕãñõ"},
                                         {0x308, U"AEIOUYaeiouy", U"ÄËÏÖÜŸäëïöüÿ"},
                                         {0x30A, U"Aa", U"Åå"},
                                         {0x30C, U"CSZcsz", U"ČŠŽčšž"},
                                         {0x327, U"Cc", U"Çç"}}};

std::u32string decoded(std::string_view text) {
  std::u32string points;
  while (!text.empty()) {
    const CodePoint point = first_code_point(text);
    points += point.bytes == 0 ? U'\uFFFD' : point.value;
    text.remove_prefix(std::max<std::size_t>(point.bytes, 1));
  }
  return points;
}

std::string encoded(std::u32string_view points) {
  constexpr std::array<unsigned, 4> lead{0, 0xC0, 0xE0, 0xF0};
  std::string text;
  for (const char32_t point : points) {
    unsigned rest = 0;
    while (rest < 3 && point >= first_of_length.at(rest + 1)) ++rest;
    text += static_cast<char>(lead.at(rest) | (point >> (6 * rest)));
    while (rest-- > 0) text += static_cast<char>(0x80U | ((point >> (6 * rest)) & 0x3FU));
  }
  return text;
}

/// The single character for `letter` followed by `mark`, or 0.
char32_t joined(char32_t letter, char32_t mark) {
  for (const Accent& accent : accents) {
    const std::size_t at = accent.mark == mark ? accent.bare.find(letter) : npos;
    if (at != npos) return accent.joined[at];
  }
  return 0;
}

char32_t lower(char32_t point) {
  const auto within = [&](char32_t first, char32_t last) {
    return point >= first && point <= last;
  };
  if (within(U'！', U'～')) point -= U'！' - U'!';
  if (within(U'A', U'Z') || within(U'À', U'Ö') || within(U'Ø', U'Þ') || within(U'Α', U'Ω') ||
      within(U'А', U'Я')) {
    return point + 0x20;
  }
  if (within(U'Ѐ', U'Џ')) return point + 0x50;
  if (within(U'Ā', U'ķ') || within(U'Ŋ', U'ŷ')) return point | 1U;
  if (within(U'Ĺ', U'ň') || within(U'Ź', U'ž')) return point + (point & 1U);
  return point;
}

}  // namespace

CodePoint first_code_point(std::string_view text) {
  if (text.empty()) return {};
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t bytes = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
  if (lead < 0xC0 || lead > 0xF4 || text.size() < bytes) return {};
  char32_t value = lead & (0x7FU >> bytes);
  for (std::size_t i = 1; i < bytes; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xC0U) != 0x80) return {};
    value = (value << 6U) | (next & 0x3FU);
  }
  const bool surrogate = value >= 0xD800 && value <= 0xDFFF;
  if (value < first_of_length.at(bytes - 1) || value > 0x10FFFF || surrogate) return {};
  return {value, bytes};
}

std::size_t ascii_prefix(std::string_view text) {
  std::size_t at = 0;
  while (at + 8 <= text.size() && (packed::load(text.data() + at) & packed::high_bits) == 0)
    at += 8;
  while (at < text.size() && static_cast<unsigned char>(text[at]) < 0x80) ++at;
  return at;
}

std::size_t characters(std::string_view text) {
  return std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xC0) != 0x80; });
}

std::string_view trimmed(std::string_view text) {
  const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
  if (text.empty() || (is_visible(text.front()) && is_visible(text.back()))) return text;
  constexpr std::array<std::string_view, 4> paddings{" ", "\t", "\u00A0", {"\0", 1}};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view padding : paddings) {
      if (text.starts_with(padding)) text.remove_prefix(padding.size());
      if (text.ends_with(padding)) text.remove_suffix(padding.size());
    }
  }
  return text;
}

std::string composed(std::string_view text) {
  if (ascii_prefix(text) == text.size()) return std::string(text);
  std::u32string points;
  for (const char32_t point : decoded(text)) {
    const char32_t both = points.empty() ? 0 : joined(points.back(), point);
    if (both != 0) points.pop_back();
    points += both != 0 ? both : point;
    if (point == U'\u00A0') points.back() = U' ';
  }
  return encoded(points);
}

std::string folded(std::string_view text) {
  std::u32string points = decoded(composed(trimmed(text)));
  for (char32_t& point : points) point = lower(point);
  return encoded(points);
}

std::string printable(std::string_view text) {
  constexpr std::string_view hex = "0123456789abcdef";
  std::string result;
  while (!text.empty()) {
    const auto [value, bytes] = first_code_point(text);
    if (bytes == 0 || is_control(value)) {
      const auto byte = static_cast<unsigned char>(text[0]);
      result += {'\\', 'x', hex[byte / 16U], hex[byte % 16U]};
      text.remove_prefix(1);
    } else {
      result += text.substr(0, bytes);
      text.remove_prefix(bytes);
    }
  }
  return result;
}

std::string shown(std::string_view text) {
  std::size_t end = 0;
  while (end < std::min(text.size(), shown_bytes)) {
    end += std::max<std::size_t>(first_code_point(text.substr(end)).bytes, 1);
  }
  std::string result = "\"";
  return result.append(printable(text.substr(0, end))).append(end < text.size() ? "...\"" : "\"");
}

}  // namespace fit
