#include "fit/table/totals.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

/// A spreadsheet sums the exact values and saves the rounded ones. A mean has fewer digits.
constexpr double sum_tolerance = 1e-3;
constexpr double mean_tolerance = 1e-2;

/// Without a label, two columns must agree, over so many rows that 1, 2, 3 is not taken for a sum.
constexpr std::size_t least_columns = 2;
constexpr std::size_t least_rows = 5;

/// No table ends in more summaries than this.
constexpr std::size_t longest_run = 8;

bool is_near(double value, double wanted, double tolerance) {
  return std::abs(value - wanted) <= tolerance * std::abs(value);
}

}  // namespace

Summary summary_of(const Fields& fields) {
  for (const std::string_view field : fields) {
    if (!field.empty() && (is_digit(field[0]) || field[0] == '-')) break;
    if (const std::string_view text = trimmed(field); !text.empty()) return summary_label(text);
  }
  return Summary::none;
}

bool Totals::has_number(const Row& row, std::size_t j) const {
  const Column& column = table_->columns[j];
  return column.kind() == Column::Kind::number && !column.holds_dates() &&
         cell::holds_number(row.cells[j]);
}

void Totals::add_marked(Row row) {
  if (row.label != Summary::none) {
    Agreement found;
    for (std::size_t j = 0; j < row.cells.size(); ++j) {
      const double sum = table_->columns[j].sum();
      const double since = sum - std::exchange(sums_before_[j], sum);
      if (!has_number(row, j) || (row.cells[j] == 0 && since == 0)) continue;
      ++(is_near(row.cells[j], since - row.cells[j], sum_tolerance) ? found.sums : found.neither);
    }
    const bool has_rows = plain_rows_ > std::exchange(rows_before_, plain_rows_);
    row.is_subtotal =
        row.label == Summary::sum && has_rows && found.sums >= least_columns && found.neither == 0;
  }
  if (run_.size() == longest_run) close_run();
  run_.push_back(std::move(row));
}

void Totals::close_run() {
  for (Row& row : run_) {
    if (row.is_subtotal || (plain_rows_ == 0 && row.index < longest_run)) {
      suspects_.push_back(std::move(row));
    } else {
      keep(row);
    }
  }
  run_.clear();
}

void Totals::keep(const Row& row) {
  if (!row.error.empty()) fail(row.error);
  if (row.label == Summary::sum && !kept_line_) kept_line_ = row.line;
}

// With all the rows but those that stand `apart`.
Totals::Agreement Totals::compare(const Row& row, const std::vector<Row>& apart) const {
  Agreement found;
  for (std::size_t j = 0; j < row.cells.size(); ++j) {
    if (!has_number(row, j)) continue;
    double sum = table_->columns[j].sum();
    std::size_t count = table_->store.rows() - table_->columns[j].gaps();
    for (const Row& other : apart) {
      if (!has_number(other, j)) continue;
      sum -= other.cells[j];
      --count;
    }
    if (row.cells[j] == 0 && sum == 0) continue;
    const double mean = sum / static_cast<double>(std::max<std::size_t>(count, 1));
    const double tolerance = row.label == Summary::mean ? mean_tolerance : sum_tolerance;
    ++(is_near(row.cells[j], sum, sum_tolerance) ? found.sums
       : is_near(row.cells[j], mean, tolerance)  ? found.means
                                                 : found.neither);
  }
  return found;
}

bool Totals::is_summary(const Row& row, const std::vector<Row>& apart) const {
  if (row.is_subtotal) return true;
  const Agreement found = compare(row, apart);
  if (row.label == Summary::none)
    return plain_rows_ >= least_rows && found.neither == 0 &&
           found.sums + found.means >= least_columns;
  const bool has_means = found.means > 0 && found.means >= found.neither;
  return row.label == Summary::sum ? found.sums > 0 : row.label == Summary::mean && has_means;
}

// A row like any other may well lie at the mean, so it must hold sums.
std::optional<Totals::Row> Totals::unmarked_total() {
  if (plain_rows_ <= least_rows) return std::nullopt;
  for (const Place& place : {last_, first_}) {
    const double* cells = table_->store.rows_from(place.index).data();
    const Row row{place.index, place.line, Summary::none, {cells, cells + table_->columns.size()}};
    const Agreement found = compare(row, {row});
    if (found.sums >= least_columns && found.sums > found.neither) return row;
  }
  return std::nullopt;
}

void Totals::finish() {
  suspects_.insert(suspects_.end(), run_.begin(), run_.end());
  std::vector<bool> proved;
  for (const Row& row : suspects_) proved.push_back(is_summary(row, suspects_));
  // Beside a total, a row that is labelled as the minimum, say, is that too.
  const bool any = std::ranges::count(proved, true) > 0;
  std::vector<Row> summaries;
  for (std::size_t k = 0; k < suspects_.size(); ++k) {
    if (proved[k] || (any && suspects_[k].label != Summary::none)) {
      summaries.push_back(suspects_[k]);
    } else {
      keep(suspects_[k]);
    }
  }
  if (const auto total = any ? std::nullopt : unmarked_total()) summaries.push_back(*total);
  for (const Row& row : summaries) {
    table_->summaries.push_back(row.index);
    for (std::size_t j = 0; j < row.cells.size(); ++j) table_->columns[j].uncount(row.cells[j]);
  }
  if (!summaries.empty()) {
    table_->notes.push_back(concat("left out line ", summaries[0].line,
                                   summaries.size() == 1
                                       ? ", which holds"
                                       : concat(" and ", summaries.size() - 1, " more, which hold"),
                                   " totals or averages of other rows (see --keep-totals)"));
  }
  if (kept_line_) {
    table_->notes.push_back(concat("line ", *kept_line_,
                                   " is labelled as a total but is not seen to hold ",
                                   "sums of other rows, so it is read as data"));
  }
}

}  // namespace fit
