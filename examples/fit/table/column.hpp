// One column of a table: the type of its cells, and the levels of a text column.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "fit/input/number.hpp"
#include "fit/input/text_stream.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/date.hpp"
#include "fit/table/options.hpp"
#include "fit/table/record.hpp"

namespace fit {

/// A parsed cell is one double: a number, or a NaN that carries the index of a level or none. A
/// column that starts with nothing but "None" can so wait to learn whether that is a category.
namespace cell {

inline constexpr std::uint64_t nan_bits = 0x7FF8'0000'0000'0000U;
inline constexpr double empty = std::bit_cast<double>(nan_bits);

inline double of_level(std::size_t level) { return std::bit_cast<double>(nan_bits + 1 + level); }
inline std::size_t level(double cell) { return std::bit_cast<std::uint64_t>(cell) - nan_bits - 1; }
inline bool is_empty(double cell) { return std::bit_cast<std::uint64_t>(cell) == nan_bits; }
inline bool holds_number(double cell) {
  return (std::bit_cast<std::uint64_t>(cell) & nan_bits) != nan_bits;
}

}  // namespace cell

/// What the columns of one table share while it is parsed.
struct ParseState {
  const TableOptions* options = nullptr;
  const TextStream* stream = nullptr;
  std::optional<char> decimal;  ///< Empty until a number has shown it.
  bool point_is_likely = true;  ///< False where 1.234 may well mean 1234.
  std::size_t line = 0;
  /// The mark that the columns not in use show. It settles a number that would be an error.
  std::optional<char> mark_elsewhere{};
  bool took_mark_from_elsewhere = false;
};

class Column {
 public:
  enum class Kind { undecided, number, text, left_out };
  /// Where a column has several, the last of these counts.
  enum class Role {
    predictor,        ///< by default, so it may be left out
    named_predictor,  ///< of any kind
    operand,          ///< of arithmetic, so it holds numbers or dates
    response,
    outcome,  ///< a response that holds numbers or labels
    weights,
    group,  ///< its labels are absorbed or mark clusters
    categorical,
  };

  struct Level {
    std::string text;
    std::size_t rows = 0;
    std::size_t first_line = 0;
  };

  /// `field` is its place in a record.
  Column(std::string name, std::size_t field, Role role);

  /// A column of another table that is read like this one, and numbers the same levels alike.
  [[nodiscard]] Column for_new_rows(std::size_t field) const;

  /// Leaves it out without a note.
  void ignore() { kind_ = Kind::left_out; }

  /// Leaves it out with a note, if it is a predictor only by default.
  void leave_out_unless_named(const std::string& reason);

  /// Lets the majority of the first cells set the type, so that a stray word among them is an
  /// error like any later one.
  void survey(const std::vector<std::string_view>& cells, const ParseState& state);

  /// Throws on a cell that does not suit the column.
  double parse(const Record& record, ParseState& state) {
    const std::string_view text = record.fields()[field_];
    const double parsed = peek(text, state);
    if (cell::is_empty(parsed)) return parse_any(trimmed(text), record.is_quoted(field_), state);
    count(parsed);
    return parsed;
  }

  /// A plain number or a known level; empty for any cell that needs parse(). It changes nothing, so
  /// threads may call it together.
  [[nodiscard]] double peek(std::string_view text, const ParseState& state) const {
    if (kind_ == Kind::left_out) return 0;
    if (!state.options->missing.empty() || needs_care_) return cell::empty;
    if (kind_ == Kind::number) {
      // Until the mark is known, a line end stands in for it, which leaves only whole numbers.
      const double value = plain_number_or_nan(text, state.decimal.value_or('\n'));
      const bool valid = cell::holds_number(value) && (role_ != Role::weights || value >= 0);
      return valid ? value : cell::empty;
    }
    if (text == "NA" && !state.options->keep_na) return cell::empty;
    const auto found = level_of_.find(text);
    return kind_ == Kind::text && found != level_of_.end() ? cell::of_level(found->second)
                                                           : cell::empty;
  }

  /// Takes a cell that peek() has read.
  void count(double parsed) {
    if (kind_ == Kind::text) ++levels_[cell::level(parsed)].rows;
    if (kind_ != Kind::number) return;
    sum_ += parsed;
    least_ = std::min(least_, parsed);
    most_ = std::max(most_, parsed);
  }

  /// Takes a cell with no value, and returns it.
  double add_gap(std::size_t line);

  /// Forgets a cell whose row has proved not to be data.
  void uncount(double parsed);

  /// Settles the type after the last row.
  void finish(const ParseState& state);

  /// Says why it was left out, or what was assumed in reading it.
  void add_notes(std::vector<std::string>& notes) const;

  [[nodiscard]] bool is_missing(double parsed) const {
    return kind_ == Kind::number ? !cell::holds_number(parsed) : cell::is_empty(parsed);
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::size_t field() const { return field_; }
  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] const std::vector<Level>& levels() const { return levels_; }
  [[nodiscard]] bool holds_dates() const { return dates_.has_value(); }
  /// Whether it is a response or an operand whose TRUE and FALSE are read as 1 and 0.
  [[nodiscard]] bool holds_truths() const { return holds_truths_; }
  [[nodiscard]] double sum() const { return sum_; }
  [[nodiscard]] double least() const { return least_; }
  [[nodiscard]] double most() const { return most_; }
  [[nodiscard]] std::size_t gaps() const { return gaps_; }
  [[nodiscard]] std::size_t first_gap_line() const { return first_gap_line_; }

 private:
  struct TextHash : std::hash<std::string_view> {
    using is_transparent = void;  // NOLINT(readability-identifier-naming): the standard's name
  };

  double parse_any(std::string_view text, bool quoted, ParseState& state);
  double read_amount(std::string_view text, ParseState& state);
  [[nodiscard]] double read_date(std::string_view text, const ParseState& state) const;
  [[nodiscard]] double read_truth(std::string_view text, const ParseState& state) const;
  double add_level(std::string_view text, const ParseState& state);
  void add_gaps(std::size_t count, std::size_t line);
  void become_number();
  void check_is_text(const ParseState& state) const;
  void leave_out(const std::string& reason, const std::string& remedy, const ParseState& state);
  [[nodiscard]] std::string remedy_for_levels() const;
  [[noreturn]] void reject(std::string_view text, std::size_t line, const ParseState& state) const;

  std::string name_;
  std::size_t field_;
  Role role_;
  Kind kind_ = Kind::undecided;
  /// Whether a plain number may be out of place: among dates or percentages.
  bool needs_care_ = false;
  double sum_ = 0;
  double least_ = std::numeric_limits<double>::infinity();
  double most_ = -std::numeric_limits<double>::infinity();
  std::string unit_;
  bool is_accounting_ = false;
  bool has_brackets_ = false;
  bool has_dashes_ = false;
  bool has_bare_na_ = false;
  bool holds_truths_ = false;
  /// The numbers that a mark or a remark follows, and the first of them with its line.
  std::size_t remarks_ = 0;
  std::string first_remark_;
  /// Whether its labels are numbers.
  bool has_codes_ = false;
  std::optional<DateScale> dates_;
  std::size_t gaps_ = 0;
  std::size_t first_gap_line_ = 0;
  std::vector<Level> levels_;
  std::unordered_map<std::string, std::size_t, TextHash, std::equal_to<>> level_of_;
  std::string why_left_out_;
};

}  // namespace fit
