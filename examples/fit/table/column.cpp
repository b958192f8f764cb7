#include "fit/table/column.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/amount.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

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

bool is_declared_zero(std::string_view text, const ParseState& state) {
  return std::ranges::count(state.options->zero, text) > 0;
}

/// "7" for "7.0", which is how pandas writes a code once another is missing. Other text is
/// unchanged.
std::string whole_part(const std::string& code) {
  const std::size_t point = code.find('.');
  return point > 0 && point != npos && code.find_first_not_of('0', point + 1) == npos
             ? code.substr(0, point)
             : code;
}

/// Reads a number, and learns the decimal mark from the first one that shows it.
std::optional<double> read_number(const Amount& amount, ParseState& state) {
  const std::string_view text = amount.digits;
  if (state.decimal) return parse_number(text, *state.decimal);
  const auto with_point = parse_number(text, '.');
  const auto with_comma = parse_number(text, ',');
  if (with_point == with_comma) return with_point;
  if (with_point && with_comma &&
      !(state.point_is_likely && !amount.is_accounting() && text.find('.') != npos)) {
    if (state.mark_elsewhere) {
      state.decimal = state.mark_elsewhere;
      state.took_mark_from_elsewhere = true;
      return parse_number(text, *state.decimal);
    }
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
  if (role >= Role::group) kind_ = Kind::text;
}

Column Column::for_new_rows(std::size_t field) const {
  Column column = *this;
  column.field_ = field;
  column.role_ = kind_ == Kind::text ? Role::group : Role::operand;
  column.sum_ = 0;
  column.gaps_ = column.remarks_ = 0;
  column.has_bare_na_ = column.has_brackets_ = column.has_dashes_ = false;
  column.why_left_out_.clear();
  return column;
}

void Column::leave_out_unless_named(const std::string& reason) {
  if (role_ != Role::predictor || kind_ == Kind::left_out) return;
  kind_ = Kind::left_out;
  why_left_out_ = reason;
}

void Column::survey(const std::vector<std::string_view>& cells, const ParseState& state) {
  std::size_t numbers = 0;
  std::size_t words = 0;
  std::size_t dates = 0;
  is_accounting_ = is_accounting_ || std::ranges::any_of(cells, [](std::string_view text) {
                     return split_amount(text).is_accounting() && is_number(text);
                   });
  if (role_ >= Role::group && levels_.empty()) {
    const auto is_code = [](std::string_view text) {
      return !std::isnan(plain_number_or_nan(text));
    };
    has_codes_ = std::ranges::any_of(cells, is_code) &&
                 std::ranges::all_of(cells, [&](std::string_view text) {
                   return is_code(text) || is_missing_number(text);
                 });
  }
  // A few T among numbers are no truths: weather records write a trace of rain so.
  if ((role_ == Role::operand || role_ == Role::response) && least_ > most_ &&
      std::ranges::count_if(cells, [](std::string_view text) {
        return truth_value(text).has_value();
      }) > std::ranges::count_if(cells, is_number)) {
    holds_truths_ = needs_care_ = true;
    kind_ = Kind::number;
    return;
  }
  if (kind_ != Kind::undecided) return;
  for (const std::string_view text : cells) {
    if (is_missing_number(text) || is_declared_missing(text, state)) continue;
    if (is_quantity(text) || is_declared_zero(text, state) || (is_accounting_ && is_dash(text))) {
      ++numbers;
    } else {
      ++words;
      dates += is_date(text) ? 1 : 0;
    }
  }
  if (numbers + words > 0)
    kind_ = numbers >= words || role_ == Role::operand ? Kind::number : Kind::text;
  if (2 * dates <= numbers + words) return;
  if (role_ == Role::predictor) {
    return leave_out("it holds dates or times",
                     "named in --columns or --formula, a date is a trend in days", state);
  }
  kind_ = Kind::number;
  needs_care_ = true;
  dates_.emplace(cells, state.options->date_order);
}

double Column::parse_any(std::string_view text, bool quoted, ParseState& state) {
  const bool among_numbers = kind_ == Kind::number || (has_codes_ && !state.options->keep_na);
  if (is_declared_missing(text, state) ||
      (among_numbers && is_missing_number(text) && !is_declared_zero(text, state)))
    return add_gap(state.line);
  if (text == "NA" && !quoted && !state.options->keep_na) {
    has_bare_na_ = true;
    return add_gap(state.line);
  }
  if (kind_ == Kind::undecided && !is_missing_number(text)) {
    survey({text}, state);
    if (kind_ == Kind::left_out) return cell::empty;
    if (kind_ == Kind::number) become_number();
  }
  if (kind_ != Kind::number) return add_level(text, state);
  const double value = holds_truths_ ? read_truth(text, state)
                       : dates_      ? read_date(text, state)
                                     : read_amount(text, state);
  if (cell::is_empty(value)) return value;
  if (role_ == Role::weights && value < 0) {
    state.stream->fail_at(state.line, "the weight in column ", shown(name_), " is negative");
  }
  count(value);
  return value;
}

// Accounts often show the currency in the first row alone. But beside 5%, 0.05 and 5 may both mean
// that.
double Column::read_amount(std::string_view text, ParseState& state) {
  if (is_declared_zero(text, state)) return 0;
  if (is_accounting_ && is_dash(text)) {
    has_dashes_ = true;
    return 0;
  }
  if (const std::string_view number = without_remark(text); number != text) {
    if (remarks_++ == 0) first_remark_ = concat(shown(text), " on line ", state.line);
    if (is_declared_missing(number, state)) return add_gap(state.line);
    text = number;
  }
  const Amount amount = split_amount(text);
  const auto value = read_number(amount, state);
  if (!value) reject(text, state.line, state);
  const bool has_plain_numbers = unit_.empty() && (least_ < 0 || most_ > 0);
  const bool clashes = amount.unit.empty() ? unit_ == "%" && *value != 0
                       : unit_.empty()     ? amount.unit == "%" && has_plain_numbers
                                           : amount.unit != unit_;
  if (clashes) {
    state.stream->fail_at(state.line, shown(text), " in column ", shown(name_),
                          " is not in the unit of the others, which have ",
                          unit_.empty() ? "none" : shown(unit_));
  }
  if (!amount.unit.empty()) unit_ = amount.unit;
  needs_care_ = unit_ == "%";
  is_accounting_ = is_accounting_ || amount.is_accounting();
  has_brackets_ = has_brackets_ || amount.bracketed;
  return amount.negative ? -*value : *value;
}

double Column::read_date(std::string_view text, const ParseState& state) const {
  if (const auto days = dates_->days(text)) return *days;
  state.stream->fail_at(state.line, shown(text), " in column ", shown(name_),
                        dates_->needs_order(text)
                            ? " could have the day or the month first; choose with --date-order "
                              "dmy or --date-order mdy"
                            : " is not a day of the calendar with a year of four digits; correct "
                              "it, or give the column to --categorical");
}

double Column::read_truth(std::string_view text, const ParseState& state) const {
  if (const auto truth = truth_value(text)) return *truth ? 1 : 0;
  if (text == "0" || text == "1") return plain_number_or_nan(text);
  state.stream->fail_at(state.line, shown(text), " in column ", shown(name_),
                        " is neither TRUE nor FALSE; correct it, or mark it as no value with "
                        "--missing");
}

double Column::add_gap(std::size_t line) {
  add_gaps(1, line);
  return cell::empty;
}

void Column::uncount(double parsed) {
  if (kind_ == Kind::left_out) return;
  if (is_missing(parsed)) {
    --gaps_;
  } else if (kind_ == Kind::number) {
    sum_ -= parsed;
  } else {
    --levels_[cell::level(parsed)].rows;
  }
}

double Column::add_level(std::string_view text, const ParseState& state) {
  auto found = level_of_.find(text);
  if (found == level_of_.end()) {
    const std::string spelling = composed(text);
    const auto [known, is_new] =
        level_of_.try_emplace(has_codes_ ? whole_part(spelling) : spelling, levels_.size());
    if (is_new) levels_.push_back({spelling, 0, state.line});
    found = level_of_.try_emplace(std::string(text), known->second).first;
  }
  const std::size_t level = found->second;
  ++levels_[level].rows;
  const std::size_t most = role_ == Role::categorical
                               ? limits::table_columns
                               : std::min(state.options->max_levels, limits::table_columns);
  if (kind_ == Kind::text && role_ != Role::group && role_ != Role::outcome &&
      levels_.size() > most) {
    check_is_text(state);
    leave_out(concat("it has more than ", most, " different values"), remedy_for_levels(), state);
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
  if (role_ >= Role::group) return;
  std::ptrdiff_t lead_in_levels = 0;
  std::ptrdiff_t lead_in_rows = 0;
  const Level* first_word = nullptr;
  for (const Level& level : levels_) {
    if (level.rows == 0 || is_missing_number(level.text)) continue;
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
  if (kind_ == Kind::undecided) leave_out("it has no values", "", state);
  if (kind_ != Kind::text || role_ >= Role::group || role_ == Role::outcome) return;
  check_is_text(state);
  std::size_t rows = 0;
  std::size_t count = 0;
  const Level* last = nullptr;
  for (const Level& level : levels_) {
    if (level.rows == 0) continue;
    rows += level.rows;
    ++count;
    last = &level;
  }
  if (count == 1) {
    kind_ = Kind::left_out;
    why_left_out_ = concat("its only value is ", shown(last->text));
  } else if ((count > 2 && count == rows) || (count > few_levels && 2 * count > rows)) {
    leave_out(concat("it has ", count, " different values in ", rows, " rows"),
              count == rows && role_ == Role::predictor ? "" : remedy_for_levels(), state);
  }
}

std::string Column::remedy_for_levels() const {
  const std::string absorb =
      concat("--absorb ", shown(name_), " gives each an intercept",
             role_ == Role::predictor ? "" : ", in place of naming it a predictor");
  return role_ == Role::categorical
             ? absorb
             : concat(absorb, ", and --categorical ", shown(name_), " a coefficient");
}

void Column::leave_out(const std::string& reason, const std::string& remedy,
                       const ParseState& state) {
  why_left_out_ = concat(reason, remedy.empty() ? "" : "; ", remedy);
  if (role_ != Role::predictor)
    fail(state.stream->file().name(), ": column ", shown(name_),
         " cannot be used: ", why_left_out_);
  kind_ = Kind::left_out;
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
  if (is_dash(text)) {
    state.stream->fail_at(line, what, " could mean no value or zero; choose with --missing=", text,
                          " or --zero=", text);
  }
  if ((role_ == Role::operand || role_ == Role::response) && is_one_of(text, {"yes", "no"})) {
    state.stream->fail_at(line, what,
                          " is not a number; correct it, or mark it as no value with --missing; a "
                          "response of yes and no needs --family binomial");
  }
  std::string_view wanted = is_quantity(text) ? "plain number" : "number";
  if (folded(text).find("inf") <= 1) wanted = "finite number";
  const bool predictor = role_ <= Role::named_predictor;
  state.stream->fail_at(
      line, what, " is not a ", wanted, "; correct it, or mark it as no value with --missing",
      predictor ? ", or give the column to --categorical or to --exclude" : "",
      role_ == Role::outcome ? ", or if the column has two labels give it to --categorical" : "");
}

void Column::add_notes(std::vector<std::string>& notes) const {
  const std::string column = concat("column ", shown(name_));
  if (!why_left_out_.empty()) notes.push_back(concat("left out ", column, ": ", why_left_out_));
  if (kind_ == Kind::left_out) return;
  if (kind_ == Kind::text && has_bare_na_)
    notes.push_back(concat("NA in ", column, " is taken for no value; --keep-na makes it a level"));
  if (holds_truths_) notes.push_back(concat("TRUE in ", column, " counts as 1, and FALSE as 0"));
  if (dates_) notes.push_back(concat(column, " counts days since ", printable(dates_->origin())));
  if (!unit_.empty())
    notes.push_back(concat(column, " is in ", unit_ == "%" ? "percentage points" : unit_));
  if (remarks_ > 0) {
    notes.push_back(concat("passed over a mark or remark after ", count_of(remarks_, "number"),
                           " in ", column, " (first ", first_remark_, ")"));
  }
  if (has_brackets_) notes.push_back(concat("brackets in ", column, " are taken for a minus sign"));
  if (has_dashes_)
    notes.push_back(concat("a dash in ", column, " is taken for zero (see --missing)"));
}

}  // namespace fit
