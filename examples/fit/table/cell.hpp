// What the text of one trimmed cell looks like.
#pragma once

#include <initializer_list>
#include <optional>
#include <string_view>

namespace fit {

[[nodiscard]] constexpr bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// In any case. `words` are lower-case.
[[nodiscard]] bool is_one_of(std::string_view text, std::initializer_list<std::string_view> words);

/// A number or an Amount, under either decimal mark.
[[nodiscard]] bool is_number(std::string_view cell);

/// A number written with decimals, which is unlikely to be a label.
[[nodiscard]] bool is_fraction(std::string_view cell);

/// The number in a cell such as "35.5*", "35.5 (est.)" or "35.5 # checked". Any other cell comes
/// back whole. A letter or a word after one space is no remark, since it may be a unit.
[[nodiscard]] std::string_view without_remark(std::string_view cell);

/// Empty, or a word such as NA that stands for no value among numbers.
[[nodiscard]] bool is_missing_number(std::string_view cell);

/// What TRUE, FALSE, T or F stands for. The long words may be in any case.
[[nodiscard]] std::optional<bool> truth_value(std::string_view cell);

/// A number, perhaps with a unit or a bound that cannot be read.
[[nodiscard]] bool is_quantity(std::string_view cell);

enum class Summary { none, sum, mean, other };

/// What a row that starts with this cell claims to hold of the other rows.
[[nodiscard]] Summary summary_label(std::string_view cell);

}  // namespace fit
