#include "fit/table/date.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <utility>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

constexpr std::size_t months_in_a_year = 12;

/// From 1, or 0 if the word is not the English name of a month or its abbreviation.
std::size_t month_number(std::string_view word) {
  constexpr std::string_view names[] = {"january",   "february", "march",    "april",
                                        "may",       "june",     "july",     "august",
                                        "september", "october",  "november", "december"};
  for (std::size_t month = 0; month < months_in_a_year; ++month) {
    if (is_one_of(word, {names[month], names[month].substr(0, 3)})) return month + 1;
  }
  return is_one_of(word, {"sept"}) ? 9 : 0;
}

/// "31 Jan 2024" as "9 M Y": Y for four digits, 9 for other runs, M for a month, a for a word.
std::string shape_of(std::string_view cell) {
  std::string shape;
  while (!cell.empty()) {
    std::size_t run = std::min(cell.find_first_not_of("0123456789"), cell.size());
    if (run > 0) {
      shape += run == 4 ? 'Y' : '9';
    } else if (is_letter(cell[0])) {
      while (run < cell.size() && is_letter(cell[run])) ++run;
      shape += month_number(cell.substr(0, run)) > 0 ? 'M' : 'a';
    } else {
      shape += cell[run++];
    }
    cell.remove_prefix(run);
  }
  return shape;
}

std::string_view take_while(std::string_view& text, bool (*holds)(char)) {
  const std::string_view run(text.begin(), std::find_if_not(text.begin(), text.end(), holds));
  text.remove_prefix(run.size());
  return run;
}

bool take_char(std::string_view& text, char c) {
  const bool found = text.starts_with(c);
  if (found) text.remove_prefix(1);
  return found;
}

/// "14:30", "2:30:15.5 PM" or "14:30+01:00" in hours of UTC. NaN if it is none of them.
double hours_of(std::string_view text) {
  constexpr double sixty = 60;
  const auto take_part = [&](double limit) {
    const double value =
        plain_number_or_nan(take_while(text, [](char c) { return is_digit(c) || c == '.'; }));
    return value < limit ? value : std::nan("");
  };
  double hours = take_part(25);
  if (!take_char(text, ':')) return std::nan("");
  hours += take_part(sixty) / sixty;
  if (take_char(text, ':')) hours += take_part(sixty + 1) / sixty / sixty;
  text = trimmed(text);
  if (is_one_of(text, {"", "z", "utc"})) return hours;
  if (is_one_of(text, {"am", "pm"}))
    return std::fmod(hours, 12) + (is_one_of(text, {"pm"}) ? 12 : 0);
  const double sign = take_char(text, '+') ? -1 : take_char(text, '-') ? 1 : std::nan("");
  hours += sign * plain_number_or_nan(text.substr(0, 2));
  text.remove_prefix(std::min<std::size_t>(text.size(), 2));
  take_char(text, ':');
  return text.empty() ? hours : hours + sign * plain_number_or_nan(text) / sixty;
}

struct DateParts {
  std::size_t year = 0;
  /// The day and the month, as they were written.
  std::size_t first = 0;
  std::size_t second = 0;
  /// Nothing if the form does not show it.
  std::optional<DateOrder> order;
  double hours = 0;
};

std::optional<DateParts> split_date(std::string_view text) {
  const bool dotted = text.find('.') < 3;
  std::array<std::string_view, 3> parts;
  for (std::string_view& part : parts) {
    take_while(text, [](char c) { return std::string_view("-/., ").find(c) != npos; });
    part = take_while(text, !text.empty() && is_letter(text[0]) ? is_letter : is_digit);
  }
  const bool year_first = parts[0].size() == 4 && is_digit(parts[0][0]);
  if (year_first) std::rotate(parts.begin(), parts.begin() + 1, parts.end());
  const auto value = [](std::string_view part) {
    return part.size() <= 2 ? parse_count(part).value_or(0) : month_number(part);
  };
  const auto year = parse_count(parts[2]);
  DateParts date{year.value_or(0), value(parts[0]), value(parts[1]), {}};
  if (dotted || month_number(parts[1]) > 0) date.order = DateOrder::day_first;
  if (year_first || month_number(parts[0]) > 0) date.order = DateOrder::month_first;
  if (take_char(text, 'T') || take_char(text, ' ') || !text.empty())
    date.hours = hours_of(trimmed(text));
  if (!year || parts[2].size() != 4 || std::isnan(date.hours)) return std::nullopt;
  return date;
}

}  // namespace

bool is_date(std::string_view cell) {
  const std::string shape = shape_of(cell);
  const auto starts = {"Y-9-9", "Y/9/9", "Y.9.9", "9/9/Y",  "9/9/9", "9.9.Y", "9-9-Y",
                       "9 M Y", "9-M-Y", "9-M-9", "M 9, Y", "M 9 Y", "9MY",   "9:9"};
  return std::any_of(starts.begin(), starts.end(),
                     [&](const char* start) { return shape.starts_with(start); });
}

DateScale::DateScale(const std::vector<std::string_view>& first, std::optional<DateOrder> order)
    : order_(order) {
  for (const std::string_view cell : first) {
    const auto date = split_date(cell);
    if (order_ || !date || date->order) continue;
    if (date->first > months_in_a_year) order_ = DateOrder::day_first;
    if (date->second > months_in_a_year) order_ = DateOrder::month_first;
  }
  std::optional<double> earliest;
  for (const std::string_view cell : first) {
    const auto count = days(cell);
    if (!count || (earliest && *earliest <= *count)) continue;
    earliest = count;
    origin_text_ = cell;
  }
  origin_ = earliest.value_or(0);
}

std::optional<double> DateScale::days(std::string_view cell) const {
  using namespace std::chrono;
  auto parts = split_date(cell);
  if (!parts || !(parts->order || order_)) return std::nullopt;
  if ((parts->order ? parts->order : order_) == DateOrder::day_first)
    std::swap(parts->first, parts->second);
  const year_month_day date(year(static_cast<int>(parts->year)),
                            month(static_cast<unsigned>(parts->first)),
                            day(static_cast<unsigned>(parts->second)));
  if (!date.ok()) return std::nullopt;
  return static_cast<double>(sys_days(date).time_since_epoch().count()) + parts->hours / 24 -
         origin_;
}

bool DateScale::needs_order(std::string_view cell) const {
  const auto parts = split_date(cell);
  return parts && !parts->order && !order_;
}

}  // namespace fit
