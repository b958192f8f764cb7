#include "fit/table/totals.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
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
  constexpr std::size_t label_fields = 4;
  for (std::size_t j = 0; j < std::min(fields.size(), label_fields); ++j) {
    // Most cells are numbers, and no label ends in a digit.
    if (fields[j].empty() || is_digit(fields[j].back())) continue;
    if (const Summary label = summary_label(trimmed(fields[j])); label != Summary::none)
      return label;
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
    const std::size_t rows = plain_rows_ - std::exchange(rows_before_, plain_rows_);
    Agreement found;
    for (std::size_t j = 0; j < row.cells.size(); ++j) {
      const double sum = table_->columns[j].sum();
      const double since = sum - std::exchange(sums_before_[j], sum) - row.cells[j];
      if (!has_number(row, j) || (row.cells[j] == 0 && since == 0)) continue;
      // A key, such as the year, is the same in all the rows, and so is their mean.
      const bool is_mean = is_near(row.cells[j] * static_cast<double>(rows), since, sum_tolerance);
      ++(is_near(row.cells[j], since, sum_tolerance) ? found.sums
         : is_mean                                   ? found.means
                                                     : found.neither);
    }
    row.is_subtotal =
        row.label == Summary::sum && rows > 0 && found.sums >= least_columns && found.neither == 0;
  }
  if (run_.size() == longest_run) close_run();
  run_.push_back(std::move(row));
}

void Totals::close_run() {
  for (Row& row : run_) {
    if (plain_rows_ == 0 && head_.size() < longest_run) {
      head_.push_back(std::move(row));
    } else if (row.is_subtotal) {
      subtotals_.push_back(std::move(row));
    } else {
      levels_.insert(row.label);
      if (row.label == Summary::sum || !row.error.empty()) keep(row);
    }
  }
  run_.clear();
}

void Totals::keep(const Row& row) {
  if (!row.error.empty()) fail(row.error);
  if (row.label != Summary::none && !kept_line_) kept_line_ = row.line;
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
  const bool has_means = found.means > found.neither;
  if (row.label == Summary::sum)
    return found.sums > 0 || (has_means && found.means >= least_columns);
  return row.label == Summary::mean && has_means;
}

// Beside a total, a row that is labelled as the minimum, say, is that too. But a row
// called Max between the data and a total may be a person, so the second try takes it for data.
std::vector<Totals::Row> Totals::labelled_summaries() const {
  const auto is_statistic = [](const Row& row) { return row.label == Summary::other; };
  for (const bool with_inner_rows : {true, false}) {
    std::vector<Row> suspects;
    const auto add = [&](const auto& inner, const auto& outer) {
      const auto first = std::find_if_not(inner, outer, is_statistic);
      std::copy_if(with_inner_rows && first != outer ? inner : first, outer,
                   std::back_inserter(suspects), [&](const Row& row) {
                     return row.label == Summary::none || row.label == Summary::sum ||
                            !levels_.contains(row.label);
                   });
    };
    add(head_.rbegin(), head_.rend());
    add(run_.begin(), run_.end());
    // Subtotals are proved already, and say nothing of the other rows.
    std::vector<Row> all = suspects;
    all.insert(all.end(), subtotals_.begin(), subtotals_.end());
    if (std::ranges::any_of(suspects, [&](const Row& row) { return is_summary(row, all); })) {
      std::erase_if(all, [&, apart = all](const Row& row) {
        return row.label == Summary::none && !is_summary(row, apart);
      });
      return all;
    }
  }
  return subtotals_;
}

// A row like any other may well lie at the mean, so it must hold sums. The sum of a rare indicator
// is no evidence.
std::optional<Totals::Row> Totals::unmarked_total() {
  constexpr std::size_t least_terms = 4;
  if (plain_rows_ <= least_rows) return std::nullopt;
  for (const Place& place : {last_, first_}) {
    const double* cells = table_->store.rows_from(place.index).data();
    Row row{place.index, place.line, Summary::none, {cells, cells + table_->columns.size()}};
    const auto holds_sums = [&](const Row& claim) {
      const Agreement found = compare(claim, {row});
      return found.sums >= least_columns && found.sums > found.neither;
    };
    if (!holds_sums(row)) continue;
    std::vector<std::size_t> terms(row.cells.size());
    table_->for_each_row([&](std::size_t, const double* other) {
      for (std::size_t j = 0; j < terms.size(); ++j) terms[j] += std::abs(other[j]) > 0 ? 1 : 0;
      return true;
    });
    Row telling = row;
    for (std::size_t j = 0; j < terms.size(); ++j) {
      if (terms[j] < least_terms) telling.cells[j] = cell::empty;
    }
    if (holds_sums(telling)) return row;
  }
  return std::nullopt;
}

void Totals::finish() {
  std::vector<Row> summaries = labelled_summaries();
  if (const auto total = summaries.empty() ? unmarked_total() : std::nullopt)
    summaries.push_back(*total);
  std::ranges::sort(summaries, {}, &Row::index);
  for (const std::vector<Row>* end : {&head_, &run_}) {
    for (const Row& row : *end) {
      const bool is_level = levels_.contains(row.label) && row.error.empty();
      if (!is_level && !std::ranges::binary_search(summaries, row.index, {}, &Row::index))
        keep(row);
    }
  }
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
    table_->notes.push_back(concat(
        "line ", *kept_line_, " is labelled like a total or an average, but its numbers are not ",
        "seen to be that, so it is read as data"));
  }
}

}  // namespace fit
