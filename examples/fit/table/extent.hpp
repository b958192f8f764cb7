// Which records below the header are rows of the table, and which are comments, rules, a footer or
// another table.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fit/table/column.hpp"
#include "fit/table/layout.hpp"

namespace fit {

/// It keeps references to its arguments other than `columns`, which are those that are read.
class Extent {
 public:
  Extent(const Layout& layout, const std::vector<Column>& columns, const TableOptions& options,
         const TextStream& stream);

  /// Whether the next record is a row. `apart` says that a line lies between it and the last row.
  /// Throws if it is a row that is damaged, or that follows what seemed to be a footer.
  bool admits(const Fields& fields, std::size_t line, bool apart);

  /// If not, any record that has a number in each numeric column is a row.
  [[nodiscard]] bool has_ended() const { return footer_.records > 0; }

  /// Says what was passed over. Throws if the footer is more likely a row that was cut short.
  void finish(std::vector<std::string>& notes) const;

 private:
  struct Passed {
    std::size_t records = 0;
    std::size_t first_line = 0;

    void add(std::size_t line) { first_line = records++ == 0 ? line : first_line; }
  };

  [[nodiscard]] std::size_t count_fields(const Fields& fields) const;
  [[nodiscard]] bool has_width_of_row(const Fields& fields) const;
  [[nodiscard]] bool ends_in_remark(const Fields& fields) const;
  [[nodiscard]] bool is_comment_here(const Fields& fields) const;
  [[nodiscard]] bool is_plainly_a_row(const Fields& fields) const;
  [[nodiscard]] bool repeats_header(const Fields& fields) const;
  void add_to_footer(const Fields& fields, std::size_t line);
  [[noreturn]] void reject_width(std::size_t count, std::size_t line) const;

  const Layout* layout_;
  const TableOptions* options_;
  const TextStream* stream_;
  /// Whether words are read from a column to the right of the last number. What follows a row may
  /// then be the rest of such a cell.
  bool reads_last_words_ = false;
  Passed comments_;
  Passed rows_with_hash_;
  Passed remarks_;
  std::string first_remark_;
  Passed headers_;
  Passed footer_;
  std::string footer_text_;
  /// The fields in the footer's first record, if they could be the start of a row.
  std::size_t cut_fields_ = 0;
  /// The last record of the footer that could be the header of another table, and its width.
  std::size_t header_line_ = 0;
  std::size_t header_width_ = 0;
  /// Whether a gap or a title parts the footer from the rows. If not, it may be a row of words.
  bool is_set_off_ = false;
  bool has_second_table_ = false;
};

}  // namespace fit
