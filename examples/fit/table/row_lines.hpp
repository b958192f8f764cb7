// The line of its file on which each row starts, for messages that come after the parsing.
#pragma once

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <vector>

namespace fit {

/// It keeps only the rows that are not on the line after the row before, which are usually few.
class RowLines {
 public:
  /// For the next row.
  void add(std::size_t line) {
    if (jumps_.empty() || line != jumps_.back().line_of(rows_)) jumps_.push_back({rows_, line});
    ++rows_;
  }

  /// `row` counts from 0, and must have been added.
  [[nodiscard]] std::size_t line_of(std::size_t row) const {
    return std::prev(std::ranges::upper_bound(jumps_, row, {}, &Jump::row))->line_of(row);
  }

 private:
  struct Jump {
    std::size_t row;
    std::size_t line;

    [[nodiscard]] std::size_t line_of(std::size_t later) const { return line + (later - row); }
  };

  std::vector<Jump> jumps_;
  std::size_t rows_ = 0;
};

}  // namespace fit
