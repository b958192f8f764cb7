// A table as a design matrix, a response and weights: whole, or in blocks of rows.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "fit/input/file.hpp"
#include "fit/table/options.hpp"
#include "fit/table/parse.hpp"

namespace fit {

/// Consecutive rows of the regression. The pointers last until the block is filled again.
class DesignBlock {
 public:
  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t cols() const { return cols_; }

  /// rows() × cols(), row by row, with no column for the intercept.
  [[nodiscard]] const double* x() const { return values_.doubles() + 2 * rows_; }
  [[nodiscard]] const double* y() const { return values_.doubles(); }

  /// Null if the table has no weights.
  [[nodiscard]] const double* weights() const { return weighted_ ? y() + rows_ : nullptr; }

 private:
  friend class TableReader;
  Mapping values_;
  std::size_t rows_ = 0;
  std::size_t cols_ = 0;
  bool weighted_ = false;
};

/// Parses the text once, on construction, and keeps eight bytes for each cell that it may need: in
/// memory, or with `options.stream` in a temporary file. So every level, every column to leave out
/// and every error is known before the first row is handed over, even from a pipe, and the rows
/// are the same whichever way they are read.
class TableReader {
 public:
  /// "-" is standard input. Throws FileError, also if no complete row remains.
  TableReader(const std::string& path, const TableOptions& options, const Progress& progress = {});

  /// Complete rows, counting those of weight 0, and rows left out for a missing value.
  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t incomplete_rows() const { return table_.store.rows() - rows_; }

  /// The columns of x. An indicator is called "column=level". Show them through printable().
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] const std::string& response() const { return table_.columns[0].name(); }

  /// What was left out or assumed, and why: one printable sentence each.
  [[nodiscard]] const std::vector<std::string>& notes() const { return table_.notes; }

  /// Fills `block` with the next rows, at most `most` ≥ 1 of them; false once there are none.
  /// read(block, rows()) gives the whole matrix, and frees the parsed cells as it goes.
  bool read(DesignBlock& block, std::size_t most);

 private:
  /// Where a stored cell goes in a row of x.
  struct Predictor {
    std::size_t cell = 0;
    std::size_t target = 0;                             ///< Of a number.
    std::vector<std::optional<std::size_t>> indicator;  ///< Of each level; empty for a number.
  };
  using LevelsSeen = std::vector<std::vector<bool>>;

  [[nodiscard]] bool is_complete(const double* cells) const;
  void expand(const double* cells, DesignBlock& block, std::size_t row) const;
  LevelsSeen count_rows();
  void report_gaps();
  void add_indicators(std::size_t cell, const std::vector<bool>& seen, bool& needs_baseline);

  ParsedTable table_;
  bool weighted_;
  std::vector<std::size_t> gapped_;  ///< The columns in use that lack a value somewhere.
  std::vector<Predictor> predictors_;
  std::vector<std::string> names_;
  std::size_t rows_ = 0;
  std::size_t rows_read_ = 0;
  std::size_t next_stored_ = 0;
};

}  // namespace fit
