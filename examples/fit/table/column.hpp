// One column of a table: the type of its cells, and the levels of a text column.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "fit/input/number.hpp"
#include "fit/input/text_stream.hpp"
#include "fit/table/options.hpp"

namespace fit {

/// A parsed cell is one double: a number, or a NaN that carries the index of a level or none. A
/// column that starts with nothing but "NA" can so wait to learn whether that is a category.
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
};

class Column {
 public:
  enum class Kind { undecided, number, text, left_out };
  enum class Role { response, weights, predictor, named_predictor, categorical };

  struct Level {
    std::string text;
    std::size_t rows = 0;
    std::size_t first_line = 0;
  };

  /// `field` is its place in a record.
  Column(std::string name, std::size_t field, Role role);

  /// Lets the majority of the first cells set the type, so that a stray word among them is an
  /// error like any later one.
  void survey(const std::vector<std::string_view>& cells, const ParseState& state);

  /// Throws on a cell that does not suit the column.
  double parse(std::string_view text, ParseState& state) {
    const double parsed = peek(text, state);
    if (cell::is_empty(parsed)) return parse_any(text, state);
    count(parsed);
    return parsed;
  }

  /// A plain number or a known level; empty for any cell that needs parse(). It changes nothing, so
  /// threads may call it together.
  [[nodiscard]] double peek(std::string_view text, const ParseState& state) const {
    if (kind_ == Kind::left_out) return 0;
    if (!state.options->missing.empty()) return cell::empty;
    if (kind_ == Kind::number) {
      // Until the mark is known, a line end stands in for it, which leaves only whole numbers.
      const double value = plain_number_or_nan(text, state.decimal.value_or('\n'));
      const bool valid = cell::holds_number(value) && (role_ != Role::weights || value >= 0);
      return valid ? value : cell::empty;
    }
    const auto found = level_of_.find(text);
    return kind_ == Kind::text && found != level_of_.end() ? cell::of_level(found->second)
                                                           : cell::empty;
  }

  /// Takes a cell that peek() has read.
  void count(double parsed) {
    if (kind_ == Kind::number) sum_ += parsed;
    if (kind_ == Kind::text) ++levels_[cell::level(parsed)].rows;
  }

  /// Settles the type after the last row.
  void finish(const ParseState& state);

  /// True if `text` is the sum of the numbers so far.
  [[nodiscard]] bool sums_to(std::string_view text, const ParseState& state) const;

  [[nodiscard]] bool is_missing(double parsed) const {
    return kind_ == Kind::number ? !cell::holds_number(parsed) : cell::is_empty(parsed);
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::size_t field() const { return field_; }
  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] const std::vector<Level>& levels() const { return levels_; }
  [[nodiscard]] std::string left_out_note() const;
  [[nodiscard]] std::size_t gaps() const { return gaps_; }
  [[nodiscard]] std::size_t first_gap_line() const { return first_gap_line_; }

 private:
  struct TextHash : std::hash<std::string_view> {
    using is_transparent = void;  // NOLINT(readability-identifier-naming): the standard's name
  };

  double parse_any(std::string_view text, ParseState& state);
  double add_number(double value, const ParseState& state);
  double add_level(std::string_view text, const ParseState& state);
  void add_gaps(std::size_t count, std::size_t line);
  void become_number();
  void check_is_text(const ParseState& state) const;
  void leave_out(std::string reason, const ParseState& state);
  [[noreturn]] void reject(std::string_view text, std::size_t line, const ParseState& state) const;

  std::string name_;
  std::size_t field_;
  Role role_;
  Kind kind_ = Kind::undecided;
  double sum_ = 0;
  std::size_t gaps_ = 0;
  std::size_t first_gap_line_ = 0;
  std::vector<Level> levels_;
  std::unordered_map<std::string, std::size_t, TextHash, std::equal_to<>> level_of_;
  std::string why_left_out_;
};

}  // namespace fit
