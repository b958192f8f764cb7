#include "fit/table/column.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

/// A spreadsheet sums the exact values and saves the rounded ones.
constexpr double total_tolerance = 1e-3;

/// So few levels are a category even in a table too short for them to repeat.
constexpr std::size_t few_levels = 5;

bool is_declared_missing(std::string_view text, const ParseState& state) {
  const char mark = state.decimal.value_or('.');
  const std::vector<std::string>& words = state.options->missing;
  return text.empty() || std::any_of(words.begin(), words.end(), [&](const std::string& word) {
           // -999 also stands for -999.0.
           return word == text || plain_number_or_nan(word) == plain_number_or_nan(text, mark);
         });
}

/// Reads a number, and learns the decimal mark from the first one that shows it.
std::optional<double> read_number(std::string_view text, ParseState& state) {
  if (state.decimal) return parse_number(text, *state.decimal);
  const auto with_point = parse_number(text, '.');
  const auto with_comma = parse_number(text, ',');
  if (with_point == with_comma) return with_point;
  if (with_point && with_comma && !(state.point_is_likely && text.find('.') != npos)) {
    state.stream->fail_at(state.line, "the mark in ", shown(text),
                          " could separate decimals or thousands; give the decimal mark with "
                          "--decimal . or --decimal ,");
  }
  state.decimal = with_point ? '.' : ',';
  return with_point ? with_point : with_comma;
}

}  // namespace

Column::Column(std::string name, std::size_t field, Role role)
    : name_(std::move(name)), field_(field), role_(role) {
  if (role == Role::response || role == Role::weights) kind_ = Kind::number;
  if (role == Role::categorical) kind_ = Kind::text;
}

void Column::survey(const std::vector<std::string_view>& cells, const ParseState& state) {
  if (kind_ != Kind::undecided) return;
  std::size_t numbers = 0;
  std::size_t words = 0;
  std::size_t dates = 0;
  for (const std::string_view text : cells) {
    if (is_missing_number(text) || is_declared_missing(text, state)) continue;
    if (is_quantity(text)) {
      ++numbers;
    } else {
      ++words;
      dates += is_date(text) ? 1 : 0;
    }
  }
  if (numbers + words > 0) kind_ = numbers >= words ? Kind::number : Kind::text;
  if (2 * dates > numbers + words) leave_out("it holds dates or times", state);
}

double Column::parse_any(std::string_view text, ParseState& state) {
  text = trimmed(text);
  if (is_declared_missing(text, state) || (kind_ == Kind::number && is_missing_number(text))) {
    add_gaps(1, state.line);
    return cell::empty;
  }
  if (kind_ == Kind::undecided && !is_missing_number(text)) {
    survey({text}, state);
    if (kind_ == Kind::left_out) return cell::empty;
    if (kind_ == Kind::number) become_number();
  }
  if (kind_ != Kind::number) return add_level(text, state);
  const auto value = read_number(text, state);
  if (!value) reject(text, state.line, state);
  return add_number(*value, state);
}

double Column::add_number(double value, const ParseState& state) {
  if (role_ == Role::weights && value < 0) {
    state.stream->fail_at(state.line, "the weight in column ", shown(name_), " is negative");
  }
  sum_ += value;
  return value;
}

double Column::add_level(std::string_view text, const ParseState& state) {
  auto found = level_of_.find(text);
  if (found == level_of_.end()) {
    const std::string spelling = composed(text);
    const auto [known, is_new] = level_of_.try_emplace(spelling, levels_.size());
    if (is_new) levels_.push_back({spelling, 0, state.line});
    found = level_of_.try_emplace(std::string(text), known->second).first;
  }
  const std::size_t level = found->second;
  ++levels_[level].rows;
  const std::size_t most = role_ == Role::categorical
                               ? limits::table_columns
                               : std::min(state.options->max_levels, limits::table_columns);
  if (kind_ == Kind::text && levels_.size() > most) {
    check_is_text(state);
    leave_out(concat("it has more than ", most, " different values"), state);
  }
  return cell::of_level(level);
}

void Column::add_gaps(std::size_t count, std::size_t line) {
  if (gaps_ == 0 || line < first_gap_line_) first_gap_line_ = line;
  gaps_ += count;
}

/// The levels so far were all words for a missing number.
void Column::become_number() {
  for (const Level& level : levels_) add_gaps(level.rows, level.first_line);
  levels_.clear();
}

/// Numbers under many copies of one word, such as "refused", must not pass for categories.
void Column::check_is_text(const ParseState& state) const {
  if (role_ == Role::categorical) return;
  std::ptrdiff_t lead_in_levels = 0;
  std::ptrdiff_t lead_in_rows = 0;
  const Level* first_word = nullptr;
  for (const Level& level : levels_) {
    if (is_missing_number(level.text)) continue;
    const std::ptrdiff_t vote = is_quantity(level.text) ? 1 : -1;
    lead_in_levels += vote;
    lead_in_rows += vote * static_cast<std::ptrdiff_t>(level.rows);
    if (vote < 0 && first_word == nullptr) first_word = &level;
  }
  if (first_word != nullptr && (lead_in_levels > 0 || lead_in_rows >= 0)) {
    reject(first_word->text, first_word->first_line, state);
  }
}

void Column::finish(const ParseState& state) {
  if (kind_ == Kind::undecided) leave_out("it has no values", state);
  if (kind_ != Kind::text) return;
  check_is_text(state);
  std::size_t rows = 0;
  for (const Level& level : levels_) rows += level.rows;
  const std::size_t count = levels_.size();
  if (role_ == Role::categorical) return;
  if (count == 1) {
    kind_ = Kind::left_out;
    why_left_out_ = concat("its only value is ", shown(levels_[0].text));
  } else if ((count > 2 && count == rows) || (count > few_levels && 2 * count > rows)) {
    leave_out(concat("it has ", count, " different values in ", rows, " rows"), state);
  }
}

void Column::leave_out(std::string reason, const ParseState& state) {
  if (role_ != Role::predictor) {
    const bool may_force = role_ == Role::named_predictor && kind_ != Kind::undecided;
    fail(state.stream->file().name(), ": column ", shown(name_), " cannot be used: ", reason,
         may_force ? "; --categorical makes an indicator of each value" : "");
  }
  kind_ = Kind::left_out;
  why_left_out_ = std::move(reason);
  levels_ = {};
  level_of_ = {};
}

void Column::reject(std::string_view text, std::size_t line, const ParseState& state) const {
  const std::string what = concat(shown(text), " in column ", shown(name_));
  if (is_number(text)) {
    state.stream->fail_at(line, what, " does not have the decimal mark ",
                          state.decimal == ',' ? "\",\"" : "\".\"",
                          " of the table; correct it, or give the mark with --decimal");
  }
  std::string_view wanted = is_quantity(text) ? "plain number" : "number";
  if (folded(text).find("inf") <= 1) wanted = "finite number";
  const bool predictor = role_ != Role::response && role_ != Role::weights;
  state.stream->fail_at(line, what, " is not a ", wanted,
                        "; correct it, or mark it as no value with --missing",
                        predictor ? ", or give the column to --categorical or to --exclude" : "");
}

std::string Column::left_out_note() const {
  return concat("left out column ", shown(name_), ": ", why_left_out_);
}

bool Column::sums_to(std::string_view text, const ParseState& state) const {
  const auto value = parse_number(trimmed(text), state.decimal.value_or('.'));
  return kind_ == Kind::number && value && *value != 0 &&
         std::abs(*value - sum_) <= total_tolerance * std::abs(*value);
}

}  // namespace fit
