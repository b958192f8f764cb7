// A table as a design matrix, a response and weights: whole, or in blocks of rows.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "fit/design/block.hpp"
#include "fit/design/choice.hpp"
#include "fit/design/coding.hpp"
#include "fit/table/parse.hpp"

namespace fit {

enum class Storage { dense, sparse };

/// Parses the text once, on construction, and keeps eight bytes for each cell that it may need: in
/// memory, or with `options.stream` in a temporary file. So every level, every column to leave out
/// and every error is known before the first row is handed over, even from a pipe, and the rows
/// are the same whichever way they are read.
class TableReader {
 public:
  /// Throws FileError, also if no complete row remains.
  TableReader(TextStream& stream, const TableOptions& options);

  /// New rows for the model that `fitted` has read. They need only its predictors, offsets and
  /// effects, and their y is 0. A row with a level that it has not seen is left out.
  TableReader(TextStream& stream, TableOptions options, const TableReader& fitted);

  /// The rows that are handed over, counting those of weight 0, and all those of the file.
  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t stored_rows() const { return table_.store.rows(); }
  [[nodiscard]] std::size_t summary_rows() const { return table_.summaries.size(); }

  /// The columns of x. Show them through printable().
  [[nodiscard]] const std::vector<std::string>& names() const { return coding_.names(); }
  [[nodiscard]] const Choice& choice() const { return choice_; }

  /// The label of the response that counts as 1, or nothing if the response holds numbers.
  [[nodiscard]] const std::string& success_label() const { return success_label_; }

  /// The file's name in messages, and the line of a row by its place. A stream has no lines.
  [[nodiscard]] const std::string& source() const { return table_.source; }
  [[nodiscard]] std::size_t line_of(std::size_t place) const { return table_.lines.line_of(place); }

  /// What was left out or assumed, and why: one printable sentence each.
  [[nodiscard]] const std::vector<std::string>& notes() const { return table_.notes; }

  /// Sparse where most of the columns are indicators.
  [[nodiscard]] Storage best_storage() const;

  /// Fills `block` with the next rows, at most `most` ≥ 1 of them; false once there are none.
  /// read(block, rows()) gives the whole matrix, and frees the parsed cells as it goes.
  bool read(DesignBlock& block, std::size_t most, Storage storage = Storage::dense);

 private:
  void bind_response();
  void bind_formula();
  void find_obstacles();
  [[nodiscard]] bool is_complete(const double* cells) const;
  [[nodiscard]] const Factor* undefined_factor(const double* cells) const;
  [[nodiscard]] const std::size_t* unseen_level(const double* cells) const;
  [[nodiscard]] bool is_usable(const double* cells) const;
  void count_rows();
  [[nodiscard]] std::string describe_gaps() const;
  void require_predictor() const;
  [[nodiscard]] std::int64_t label_of(const Grouping& grouping, const double* cells) const;
  void expand(const double* cells, DesignBlock& block, std::size_t row) const;

  Choice choice_;
  ParsedTable table_;
  bool is_new_ = false;
  LevelsSeen seen_;
  Coding coding_;
  std::string success_label_;
  /// What may keep a row out: the columns that lack a value somewhere, the factors that are
  /// computed, and for new rows the columns whose levels the fit must have seen.
  std::vector<std::size_t> gapped_;
  std::vector<Factor> computed_;
  std::vector<std::size_t> worded_;
  std::size_t rows_ = 0;
  std::size_t rows_read_ = 0;
  std::size_t next_stored_ = 0;
};

}  // namespace fit
