// Reading the ordinary rows of a table ahead of the parser, on all threads. It changes nothing and
// reports nothing: whatever is unusual is left to the parser, which meets the rows in order.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "fit/table/column.hpp"
#include "fit/table/layout.hpp"

namespace fit {

class Lookahead {
 public:
  /// Enough text to repay waking the threads, and little enough to stay in their caches.
  static constexpr std::size_t batch_bytes = std::size_t{512} << 10U;

  struct Row {
    std::size_t bytes = 0;
    std::size_t lines = 0;
    bool ordinary = false;
  };

  struct Piece {
    std::string_view text;  ///< What `rows` do not cover.
    std::vector<Row> rows;
    std::vector<double> cells;  ///< Column::peek() of each column, for each ordinary row.
  };

  /// A record is ordinary if it has the fewest fields that `layout` allows, and `is_marked` does
  /// not hold for it.
  Lookahead(const Layout& layout, std::function<bool(const Fields&)> is_marked)
      : least_width_(layout.least_width),
        width_(layout.names.size()),
        delimiter_(layout.delimiter),
        is_marked_(std::move(is_marked)) {}

  /// Consecutive records from the start of `text`, of about batch_bytes in all; perhaps none. One
  /// thread runs `meanwhile`, which must leave the text and the columns alone.
  [[nodiscard]] std::span<const Piece> read(std::string_view text,
                                            const std::vector<Column>& columns,
                                            const ParseState& state,
                                            const std::function<void()>& meanwhile);

 private:
  void read_piece(Piece& piece, const std::vector<Column>& columns, const ParseState& state) const;

  std::size_t least_width_;
  std::size_t width_;
  char delimiter_;
  std::function<bool(const Fields&)> is_marked_;
  std::vector<Piece> pieces_;
};

}  // namespace fit
