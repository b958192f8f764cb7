// Numbers as accountants write them: money, percentages, brackets for a loss and a dash for zero.
#pragma once

#include <string_view>

namespace fit {

struct Amount {
  /// What is left for parse_number().
  std::string_view digits;
  /// A currency, "%", or nothing.
  std::string_view unit{};
  bool negative = false;
  bool bracketed = false;

  [[nodiscard]] bool is_accounting() const { return bracketed || (!unit.empty() && unit != "%"); }
};

/// Takes the unit and the brackets off a trimmed cell. Any other cell is all digits.
[[nodiscard]] Amount split_amount(std::string_view cell);

[[nodiscard]] bool is_dash(std::string_view cell);

}  // namespace fit
