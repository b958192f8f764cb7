// Dates: telling them from other text, and counting them in days.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fit/table/options.hpp"

namespace fit {

/// Whether a trimmed cell looks like a date or a time of day.
[[nodiscard]] bool is_date(std::string_view cell);

/// The dates of one column as days since the earliest of its first ones.
class DateScale {
 public:
  /// Without an `order`, a day above 12 among the `first` cells shows it.
  DateScale(const std::vector<std::string_view>& first, std::optional<DateOrder> order);

  /// Nothing unless it is a day of the calendar with a year of four digits. A time of day and an
  /// offset from UTC may follow.
  [[nodiscard]] std::optional<double> days(std::string_view cell) const;

  /// Whether only the order of day and month is lacking to read it.
  [[nodiscard]] bool needs_order(std::string_view cell) const;

  /// The cell that is day 0.
  [[nodiscard]] const std::string& origin() const { return origin_text_; }

 private:
  std::optional<DateOrder> order_;
  double origin_ = 0;
  std::string origin_text_;
};

}  // namespace fit
