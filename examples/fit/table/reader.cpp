#include "fit/table/reader.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/threads.hpp"

namespace fit {
namespace {

using Kind = Column::Kind;

/// Two levels that differ only in case, letter width or a final point may be one mistyped.
void note_look_alikes(const Column& column, std::vector<std::string>& notes) {
  std::map<std::string, const Column::Level*> by_key;
  for (const Column::Level& level : column.levels()) {
    std::string key = folded(level.text);
    if (key.ends_with('.')) key.pop_back();
    const auto [first, is_new] = by_key.try_emplace(key, &level);
    if (is_new) continue;
    notes.push_back(concat("column ", shown(column.name()), " has both ",
                           shown(first->second->text), " (line ", first->second->first_line,
                           ") and ", shown(level.text), " (line ", level.first_line,
                           "); they count as different levels"));
    return;
  }
}

/// Among many rows, a level that occurs once is often a typing error.
void note_lone_level(const Column& column, const std::vector<bool>& used, std::size_t rows,
                     std::vector<std::string>& notes) {
  constexpr std::size_t many_rows = 20;
  for (std::size_t level = 0; level < used.size() && rows >= many_rows; ++level) {
    const Column::Level& lone = column.levels()[level];
    if (!used[level] || lone.rows > 1) continue;
    notes.push_back(concat("column ", shown(column.name()), " has ", shown(lone.text),
                           " only on line ", lone.first_line, "; that row is fitted exactly"));
    return;
  }
}

}  // namespace

TableReader::TableReader(const std::string& path, const TableOptions& options,
                         const Progress& progress)
    : table_(parse_table(path, options, progress)), weighted_(!options.weights.empty()) {
  const std::vector<Column>& columns = table_.columns;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    if (columns[j].kind() != Kind::left_out && columns[j].gaps() > 0) gapped_.push_back(j);
  }
  const LevelsSeen seen = count_rows();
  report_gaps();

  // The indicators of a column sum to one. With an intercept, or after one full set, each column
  // must therefore go without the indicator of one level.
  bool needs_baseline = options.intercept;
  for (std::size_t j = weighted_ ? 2 : 1; j < columns.size(); ++j) {
    if (columns[j].kind() == Kind::text) add_indicators(j, seen[j], needs_baseline);
    if (columns[j].kind() == Kind::number) {
      predictors_.push_back({j, names_.size(), {}});
      names_.push_back(columns[j].name());
    }
    if (names_.size() > limits::table_columns) {
      fail(table_.source, ": indicators make more columns than the limit of ",
           limits::table_columns);
    }
  }
}

bool TableReader::is_complete(const double* cells) const {
  return std::none_of(gapped_.begin(), gapped_.end(),
                      [&](std::size_t j) { return table_.columns[j].is_missing(cells[j]); });
}

/// Counts the complete rows, and finds the levels that occur in one of positive weight.
TableReader::LevelsSeen TableReader::count_rows() {
  LevelsSeen seen(table_.columns.size());
  const bool all_count = gapped_.empty() && !weighted_;
  std::vector<std::size_t> texts;
  for (std::size_t j = 0; j < seen.size(); ++j) {
    if (table_.columns[j].kind() != Kind::text) continue;
    texts.push_back(j);
    seen[j].resize(table_.columns[j].levels().size(), all_count);
  }
  rows_ = table_.store.rows();
  if (all_count || (texts.empty() && gapped_.empty())) return seen;
  for (std::size_t i = 0; i < table_.store.rows();) {
    const std::span<const double> run = table_.store.rows_from(i);
    for (std::size_t at = 0; at < run.size(); at += seen.size(), ++i) {
      const double* cells = &run[at];
      if (!is_complete(cells)) {
        --rows_;
      } else if (!weighted_ || cells[1] > 0) {
        for (const std::size_t j : texts) seen[j][cell::level(cells[j])] = true;
      }
    }
  }
  return seen;
}

void TableReader::report_gaps() {
  if (gapped_.empty()) return;
  constexpr std::size_t columns_listed = 5;  // The worst ones; a wide table may have thousands.
  std::multimap<std::size_t, const Column*, std::greater<>> by_gaps;
  for (const std::size_t j : gapped_) by_gaps.emplace(table_.columns[j].gaps(), &table_.columns[j]);
  std::string causes;
  std::size_t listed = 0;
  for (const auto& [gaps, column] : by_gaps) {
    if (listed == columns_listed) break;
    causes += concat(listed++ == 0 ? "" : ", ", shown(column->name()), " has no value in ",
                     count_of(gaps, "row"), " (first on line ", column->first_gap_line(), ")");
  }
  if (listed < by_gaps.size())
    causes += concat(", and ", by_gaps.size() - listed, " more have gaps");
  if (rows_ == 0) {
    fail(table_.source, ": no row is complete: ", causes, "; --exclude leaves a column out");
  }
  table_.notes.push_back(
      concat("left out ", count_of(incomplete_rows(), "incomplete row"), ": ", causes));
}

void TableReader::add_indicators(std::size_t cell, const std::vector<bool>& seen,
                                 bool& needs_baseline) {
  const Column& column = table_.columns[cell];
  std::map<std::string_view, std::size_t> sorted;
  for (std::size_t level = 0; level < seen.size(); ++level) {
    if (seen[level]) sorted.emplace(column.levels()[level].text, level);
  }
  if (sorted.size() < 2) {
    table_.notes.push_back(
        concat("left out column ", shown(column.name()), ": it does not vary in the rows used"));
    return;
  }
  if (needs_baseline) {
    table_.notes.push_back(concat("column ", shown(column.name()), " has ", sorted.size(),
                                  " levels; its coefficients are relative to ",
                                  shown(sorted.begin()->first)));
    sorted.erase(sorted.begin());
  }
  needs_baseline = true;
  note_look_alikes(column, table_.notes);
  note_lone_level(column, seen, rows_, table_.notes);
  Predictor& predictor = predictors_.emplace_back();
  predictor.cell = cell;
  predictor.indicator.resize(seen.size());
  for (const auto& [text, level] : sorted) {
    predictor.indicator[level] = names_.size();
    names_.push_back(concat(column.name(), "=", text));
  }
}

void TableReader::expand(const double* cells, DesignBlock& block, std::size_t row) const {
  double* const y = block.values_.doubles();
  y[row] = cells[0];
  if (weighted_) y[block.rows_ + row] = cells[1];
  double* const x = y + 2 * block.rows_ + row * block.cols_;
  std::fill_n(x, block.cols_, 0.0);
  for (const Predictor& predictor : predictors_) {
    const double value = cells[predictor.cell];
    if (predictor.indicator.empty()) {
      x[predictor.target] = value;
    } else if (const auto target = predictor.indicator[cell::level(value)]) {
      x[*target] = 1;
    }
  }
}

bool TableReader::read(DesignBlock& block, std::size_t most) {
  const std::size_t rows = std::min(most, rows_ - rows_read_);
  const std::size_t cols = names_.size();
  block.rows_ = 0;
  if (block.values_.size() < rows * (cols + 2)) block.values_ = Mapping(rows, cols + 2);
  block.rows_ = rows;
  block.cols_ = cols;
  block.weighted_ = weighted_;
  std::vector<const double*> complete;
  for (std::size_t done = 0; done < rows; done += complete.size()) {
    table_.store.release_before(next_stored_);
    const std::span<const double> run = table_.store.rows_from(next_stored_);
    complete.clear();
    for (std::size_t at = 0; at < run.size() && done + complete.size() < rows; ++next_stored_) {
      if (is_complete(&run[at])) complete.push_back(&run[at]);
      at += table_.columns.size();
    }
    // A task fills a huge page or more, so that two threads seldom wait for the same one.
    constexpr std::size_t least_cells = std::size_t{1} << 18U;
    const std::size_t tasks =
        std::bit_floor(std::max<std::size_t>(complete.size() * (cols + 1) / least_cells, 1));
    for_each_task(tasks, [&](std::size_t task) {
      const std::size_t end = complete.size() * (task + 1) / tasks;
      for (std::size_t i = complete.size() * task / tasks; i < end; ++i) {
        expand(complete[i], block, done + i);
      }
    });
  }
  rows_read_ += rows;
  return rows > 0;
}

}  // namespace fit
