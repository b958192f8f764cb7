#include "fit/design/reader.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <map>
#include <set>

#include "fit/design/contrasts.hpp"
#include "fit/design/doubts.hpp"
#include "fit/design/outcome.hpp"
#include "fit/design/polynomial.hpp"
#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/threads.hpp"

namespace fit {
namespace {

using Kind = Column::Kind;

ParsedTable parse_for_fit(TextStream& stream, const TableOptions& options, Choice& choice) {
  TableOptions anchored = options;
  if (!options.formula.empty()) anchored.response = outline_of(options.formula).response[0];
  return parse_table(stream, anchored,
                     [&](Layout& layout) { return choose_columns(layout, options, choice); });
}

/// Columns go by their names, or by their places if either table has none.
ParsedTable parse_like(TextStream& stream, TableOptions options, const ParsedTable& fitted,
                       const Choice& choice) {
  std::set<std::size_t> needed;
  for (const std::size_t j : choice.predictor_cells()) {
    if (fitted.columns[j].kind() != Kind::left_out) needed.insert(j);
  }
  options.response =
      fitted.has_header && !needed.empty() ? fitted.columns[*needed.begin()].name() : "";
  options.skip.reset();
  options.stream = false;
  options.keep_totals = options.number_rows = true;
  options.likely_decimal = fitted.decimal;
  return parse_table(stream, options, [&](Layout& layout) {
    std::vector<Column> columns;
    for (const Column& column : fitted.columns) {
      const bool is_needed = needed.contains(columns.size());
      const std::string name =
          fitted.has_header && layout.has_header ? column.name() : concat(column.field() + 1);
      columns.push_back(column.for_new_rows(
          is_needed ? layout.find(name, concat(stream.file().name(), ": the predictor")) : 0));
      if (!is_needed) columns.back().ignore();
    }
    return columns;
  });
}

/// A column may be read twice or stand in several terms, and each time give rise to the same note.
void remove_repeats(std::vector<std::string>& notes) {
  std::set<std::string> seen;
  std::erase_if(notes, [&](const std::string& note) { return !seen.insert(note).second; });
}

}  // namespace

TableReader::TableReader(TextStream& stream, const TableOptions& options)
    : table_(parse_for_fit(stream, options, choice_)) {
  bind_response();
  bind_formula();
  count_rows();
  coding_ = Coding(choice_.formula, table_.columns, seen_, table_.notes);
  note_doubts(table_, choice_.formula, seen_, rows_);
  remove_repeats(table_.notes);
  require_predictor();
}

TableReader::TableReader(TextStream& stream, TableOptions options, const TableReader& fitted)
    : choice_{fitted.choice_.formula, {}, {}},
      table_(parse_like(stream, std::move(options), fitted.table_, choice_)),
      is_new_(true),
      seen_(fitted.seen_),
      coding_(fitted.coding_) {
  count_rows();
  remove_repeats(table_.notes);
}

void TableReader::bind_response() {
  Factor& response = choice_.formula.response;
  response.value.bind(table_.columns);
  if (is_category(response, table_.columns)) {
    Outcome outcome = code_outcome(response, table_);
    response.value = Expression::by_level(response.value.cell(), std::move(outcome.values));
    success_label_ = std::move(outcome.success);
  } else if (!response.baselines.empty()) {
    reject_baseline(response);
  }
}

void TableReader::bind_formula() {
  Formula& formula = choice_.formula;
  for (Factor& offset : formula.offsets) offset.value.bind(table_.columns);
  for (const std::size_t f : formula.factors_in_use()) {
    Factor& factor = formula.factors[f];
    factor.value.bind(table_.columns);
    if (factor.polynomial) factor.polynomial->columns = polynomial_columns(factor, table_);
  }
}

void TableReader::find_obstacles() {
  for (std::size_t j = 0; j < table_.columns.size(); ++j) {
    const Column& column = table_.columns[j];
    if (column.kind() != Kind::left_out && column.gaps() > 0) gapped_.push_back(j);
  }
  const Formula& formula = choice_.formula;
  if (!is_new_ && !formula.response.value.is_cell()) computed_.push_back(formula.response);
  for (const Factor& offset : formula.offsets) {
    if (!offset.value.is_cell()) computed_.push_back(offset);
  }
  std::set<std::size_t> categories;
  for (const std::size_t f : formula.factors_in_use()) {
    const Factor& factor = formula.factors[f];
    if (factor.polynomial) {
      // The highest degree is the first to overflow.
      computed_.push_back({factor.label, factor.polynomial->columns.back()});
    } else if (!factor.value.is_cell()) {
      computed_.push_back(factor);
    } else if (is_category(factor, table_.columns)) {
      categories.insert(factor.value.cell());
    }
  }
  for (const Grouping& grouping : formula.absorbed)
    categories.insert(grouping.cells.begin(), grouping.cells.end());
  if (is_new_) worded_.assign(categories.begin(), categories.end());
}

bool TableReader::is_complete(const double* cells) const {
  return std::ranges::none_of(
      gapped_, [&](std::size_t j) { return table_.columns[j].is_missing(cells[j]); });
}

const Factor* TableReader::undefined_factor(const double* cells) const {
  const auto found = std::ranges::find_if(
      computed_, [&](const Factor& factor) { return !std::isfinite(factor.value(cells)); });
  return found == computed_.end() ? nullptr : &*found;
}

// Its column.
const std::size_t* TableReader::unseen_level(const double* cells) const {
  const auto found = std::ranges::find_if(worded_, [&](std::size_t j) {
    return cell::level(cells[j]) >= seen_[j].size() || !seen_[j][cell::level(cells[j])];
  });
  return found == worded_.end() ? nullptr : &*found;
}

bool TableReader::is_usable(const double* cells) const {
  return is_complete(cells) && undefined_factor(cells) == nullptr && unseen_level(cells) == nullptr;
}

/// Counts the usable rows, reports the others, and finds the levels that occur in one of positive
/// weight.
void TableReader::count_rows() {
  find_obstacles();
  const bool all_count =
      gapped_.empty() && computed_.empty() && worded_.empty() && !choice_.weights;
  std::vector<std::size_t> learnt;
  seen_.resize(table_.columns.size());
  for (std::size_t j = 0; j < seen_.size() && !is_new_; ++j) {
    if (table_.columns[j].kind() != Kind::text) continue;
    learnt.push_back(j);
    for (const Column::Level& level : table_.columns[j].levels())
      seen_[j].push_back(all_count && level.rows > 0);
  }
  for (const Grouping& grouping : choice_.formula.absorbed) {
    double combinations = 1;
    for (const std::size_t j : grouping.cells) combinations *= static_cast<double>(seen_[j].size());
    if (combinations >= static_cast<double>(std::numeric_limits<std::int64_t>::max()))
      fail("the levels of ", shown(grouping.label), " have too many combinations to number");
  }
  rows_ = table_.store.rows() - table_.summaries.size();
  if (all_count) return;

  struct Loss {
    std::size_t rows = 0;
    std::string example;
  };
  std::map<std::string, Loss> losses;  // by their cause
  std::size_t incomplete = 0;
  bool has_weight = false;
  table_.for_each_row([&](std::size_t index, const double* cells) {
    const auto lose = [&](const std::string& cause, const std::string& what) {
      if (losses[cause].rows++ == 0)
        losses[cause].example = concat("first", what, " in row ", index + 1);
      --rows_;
    };
    if (!is_complete(cells)) {
      ++incomplete;
      --rows_;
    } else if (const Factor* factor = undefined_factor(cells)) {
      lose(concat("where ", printable(factor->label), " is not a finite number"), "");
    } else if (const std::size_t* j = unseen_level(cells)) {
      const Column& column = table_.columns[*j];
      lose(concat("with a level of ", shown(column.name()), " that the fit has not seen"),
           concat(" ", shown(column.levels()[cell::level(cells[*j])].text)));
    } else if (!choice_.weights || cells[*choice_.weights] > 0) {
      has_weight = true;
      for (const std::size_t k : learnt) seen_[k][cell::level(cells[k])] = true;
    }
    return true;
  });
  std::vector<std::string> reports;
  if (incomplete > 0)
    reports.push_back(
        concat("left out ", count_of(incomplete, "incomplete row"), ": ", describe_gaps()));
  for (const auto& [cause, loss] : losses)
    reports.push_back(
        concat("left out ", count_of(loss.rows, "row"), " ", cause, " (", loss.example, ")"));
  table_.notes.insert(table_.notes.end(), reports.begin(), reports.end());
  if (is_new_ || has_weight) return;
  if (rows_ > 0) {
    fail(table_.source, ": no row is left: every weight is zero in column ",
         shown(table_.columns[*choice_.weights].name()),
         reports.empty() ? "" : ", but for rows that cannot be used");
  }
  if (losses.empty())
    fail(table_.source, ": no row is complete: ", describe_gaps(),
         "; --exclude leaves a column out");
  std::string causes;
  for (const std::string& report : reports) causes += concat(causes.empty() ? "" : "; ", report);
  fail(table_.source, ": no row can be used: ", causes);
}

std::string TableReader::describe_gaps() const {
  constexpr std::size_t columns_listed = 5;  // The worst ones; a wide table may have thousands.
  std::multimap<std::size_t, const Column*, std::greater<>> by_gaps;
  std::set<std::size_t> fields;
  for (const std::size_t j : gapped_) {
    const Column& column = table_.columns[j];
    if (fields.insert(column.field()).second) by_gaps.emplace(column.gaps(), &column);
  }
  std::string causes;
  std::size_t listed = 0;
  for (const auto& [gaps, column] : by_gaps) {
    if (listed == columns_listed) break;
    causes += concat(listed++ == 0 ? "" : ", ", shown(column->name()), " has no value in ",
                     count_of(gaps, "row"), " (first on line ", column->first_gap_line(), ")");
  }
  if (listed < by_gaps.size())
    causes += concat(", and ", by_gaps.size() - listed, " more have gaps");
  return causes;
}

// The intercept alone is a model only if that was asked for.
void TableReader::require_predictor() const {
  const Formula& formula = choice_.formula;
  if (!names().empty() || !formula.absorbed.empty()) return;
  if (formula.terms.empty() && formula.intercept) return;
  if (formula.terms.empty()) fail("there is no predictor and no intercept to fit");
  std::string causes;
  for (const std::string& note : table_.notes) {
    if (note.starts_with("left out column")) causes += concat("; ", note);
  }
  fail(table_.source, ": no predictor is left", causes);
}

Storage TableReader::best_storage() const {
  // Below this share of zeros, the dense kernels are the faster.
  constexpr std::size_t columns_per_entry = 12;
  const bool fits = coding_.runs() * rows_ <= limits::matrix_entries;
  return fits && names().size() > columns_per_entry * coding_.runs() ? Storage::sparse
                                                                     : Storage::dense;
}

std::int64_t TableReader::label_of(const Grouping& grouping, const double* cells) const {
  std::size_t label = 0;
  for (const std::size_t j : grouping.cells)
    label = label * seen_[j].size() + cell::level(cells[j]);
  return static_cast<std::int64_t>(label);
}

void TableReader::expand(const double* cells, DesignBlock& block, std::size_t row) const {
  block.y()[row] = is_new_ ? 0 : choice_.formula.response.value(cells);
  if (choice_.weights) block.weights()[row] = cells[*choice_.weights];
  for (const Factor& offset : choice_.formula.offsets) block.offsets[row] += offset.value(cells);
  for (std::size_t k = 0; k < block.absorbed.size(); ++k)
    block.absorbed[k][row] = label_of(choice_.formula.absorbed[k], cells);
  for (std::size_t k = 0; k < block.clusters.size(); ++k)
    block.clusters[k][row] = label_of(choice_.clusters[k], cells);
  const std::size_t runs = coding_.runs();
  const bool sparse = block.is_sparse();
  double* const x = block.x() + row * (sparse ? runs : block.cols());
  if (!sparse && runs < block.cols()) std::fill_n(x, block.cols(), 0.0);
  for (std::size_t run = 0; run < runs; ++run) {
    const auto [col, value] = coding_.entry(run, cells);
    x[sparse ? run : col] = value;
    if (sparse) block.columns[row * runs + run] = static_cast<int>(col);
  }
}

bool TableReader::read(DesignBlock& block, std::size_t most, Storage storage) {
  const std::size_t rows = std::min(most, rows_ - rows_read_);
  const bool sparse = storage == Storage::sparse;
  const std::size_t per_row = sparse ? coding_.runs() : names().size();
  block.reshape(rows, names().size(), rows * per_row, choice_.weights.has_value());
  block.columns.resize(sparse ? rows * per_row : 0);
  block.starts.clear();
  for (std::size_t i = 0; sparse && i <= rows; ++i)
    block.starts.push_back(static_cast<int>(i * per_row));
  block.offsets.assign(choice_.formula.offsets.empty() ? 0 : rows, 0.0);
  block.absorbed.assign(choice_.formula.absorbed.size(), {});
  block.clusters.assign(choice_.clusters.size(), {});
  for (Labels* sets : {&block.absorbed, &block.clusters}) {
    for (auto& labels : *sets) labels.resize(rows);
  }
  std::vector<const double*> usable;
  for (std::size_t done = 0; done < rows; done += usable.size()) {
    table_.store.release_before(next_stored_);
    const std::span<const double> run = table_.store.rows_from(next_stored_);
    usable.clear();
    for (std::size_t at = 0; at < run.size() && done + usable.size() < rows;
         at += table_.columns.size(), ++next_stored_) {
      if (table_.is_summary(next_stored_) || !is_usable(&run[at])) continue;
      block.places[done + usable.size()] = next_stored_;
      usable.push_back(&run[at]);
    }
    // A task fills a huge page or more, so that two threads seldom wait for the same one.
    constexpr std::size_t least_cells = std::size_t{1} << 18U;
    const std::size_t tasks =
        std::bit_floor(std::max<std::size_t>(usable.size() * (per_row + 1) / least_cells, 1));
    for_each_task(tasks, [&](std::size_t task) {
      const std::size_t end = usable.size() * (task + 1) / tasks;
      for (std::size_t i = usable.size() * task / tasks; i < end; ++i)
        expand(usable[i], block, done + i);
    });
  }
  rows_read_ += rows;
  return rows > 0;
}

}  // namespace fit
