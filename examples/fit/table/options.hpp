// What a user can say about a table. Messages name each option by the flag given here.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace fit {

enum class DateOrder { day_first, month_first };

/// A column is given by its name, in any case, or by its number, from 1.
struct TableOptions {
  std::string response{};                  ///< --response
  std::string weights{};                   ///< --weights
  std::vector<std::string> columns{};      ///< --columns: the predictors; all others if empty
  std::vector<std::string> exclude{};      ///< --exclude: columns that are not predictors
  std::vector<std::string> categorical{};  ///< --categorical: categories, whatever they look like
  std::vector<std::string> missing{};      ///< --missing: more words for "no value", in any column
  bool intercept = true;                   ///< false for --no-intercept
  std::size_t max_levels = 100;            ///< --max-levels: a text column with more is left out

  std::optional<char> delimiter{};    ///< --delimiter; ' ' stands for any run of spaces and tabs
  std::optional<char> decimal{};      ///< --decimal: '.' or ','
  std::optional<bool> header{};       ///< --header, --no-header
  std::optional<std::size_t> skip{};  ///< --skip: lines to pass over at the top
  std::string encoding{};             ///< --encoding: a name that iconv knows

  std::string formula{};                  ///< --formula, in place of `response` and `columns`
  std::vector<std::string> absorb{};      ///< --absorb
  std::vector<std::string> clusters{};    ///< --cluster
  std::vector<std::string> baselines{};   ///< --baseline: each is "column=level"
  std::vector<std::string> zero{};        ///< --zero: words for 0, among numbers
  std::optional<DateOrder> date_order{};  ///< --date-order
  bool keep_na = false;                   ///< --keep-na: among words, NA is a level
  bool keep_totals = false;               ///< --keep-totals: no row is taken for a summary

  /// Whether rows are numbered in the output, so that one with only empty fields must count.
  bool number_rows = false;
  /// The decimal mark, if the table's first rows do not show it.
  std::optional<char> likely_decimal{};

  bool stream = false;  ///< --stream: the parsed rows wait in a temporary file, not in memory

  std::string offset{};  ///< --offset
  /// For --family binomial: the response may be a column of two labels.
  bool binary_response = false;
};

}  // namespace fit
