// What the text of one trimmed cell looks like.
#pragma once

#include <string_view>

namespace fit {

/// A number under either decimal mark.
[[nodiscard]] bool is_number(std::string_view cell);

/// Empty, or a word such as NA that stands for no value among numbers. Among words it is a word.
[[nodiscard]] bool is_missing_number(std::string_view cell);

/// A number, perhaps with a unit, a currency, a bound or accountants' brackets around it.
[[nodiscard]] bool is_quantity(std::string_view cell);

/// A date or a time of day.
[[nodiscard]] bool is_date(std::string_view cell);

/// The word that heads a spreadsheet's row of sums.
[[nodiscard]] bool is_total_label(std::string_view cell);

}  // namespace fit
