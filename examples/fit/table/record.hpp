// Text cut into records and fields, after RFC 4180, with any delimiter and any line end.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "fit/input/text_stream.hpp"

namespace fit {

using Fields = std::vector<std::string_view>;

/// One row of a table. Its fields point into the text that it was cut from, or into itself.
class Record {
 public:
  /// Cuts the first record from `text` and returns its length with the line end. Returns 0 if
  /// `text` stops inside it; `last` says that no more text follows. Past the limit on columns,
  /// one more field is kept and the rest are dropped.
  std::size_t split(std::string_view text, bool last, char delimiter);

  /// Consumes records up to one that is not blank; false at the end of the input.
  bool read(TextStream& stream, char delimiter);

  /// Consumes one record, even a blank one, if the window holds all of it.
  bool take(TextStream& stream, char delimiter);

  /// From now on, that many empty fields are a row and not blank. One alone must have quotes.
  void keep_empty_rows(std::size_t width) { empty_row_width_ = width; }

  /// Adds empty fields until there are `width`.
  void pad(std::size_t width) { fields_.resize(std::max(fields_.size(), width)); }

  /// Without their quotes; padding may remain.
  [[nodiscard]] const Fields& fields() const { return fields_; }
  [[nodiscard]] bool is_quoted(std::size_t field) const;
  [[nodiscard]] bool blank() const;

  /// The line on which the record starts, after read().
  [[nodiscard]] std::size_t line() const { return line_; }

  /// How many lines it covers.
  [[nodiscard]] std::size_t lines() const { return lines_; }

 private:
  std::size_t take_plain(std::string_view text, std::size_t start, char delimiter);
  std::size_t take_quoted(std::string_view text, std::size_t open, char delimiter);
  void add(std::string_view field);

  Fields fields_;
  std::vector<std::size_t> quoted_;
  std::deque<std::string> unescaped_;
  std::size_t line_ = 0;
  std::size_t lines_ = 0;
  std::size_t empty_row_width_ = 0;
};

}  // namespace fit
