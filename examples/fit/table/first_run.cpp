#include "fit/table/first_run.hpp"

#include <algorithm>
#include <vector>

#include "fit/input/number.hpp"

namespace fit {
namespace {

class RunChooser {
 public:
  RunChooser(const Sample& sample, const TableOptions& options)
      : sample_(sample), rows_(sample.rows), options_(options) {}

  [[nodiscard]] Run choose() const {
    if (options_.header && options_.skip) {
      const std::size_t first_row = *options_.header ? 1 : 0;
      const auto found = std::ranges::find_if(
          sample_.runs, [&](const Run& run) { return run.end > first_row && run.is_long(); });
      return found == sample_.runs.end() ? longest(sample_.runs) : *found;
    }
    const std::vector<Run> named = runs_below_response();
    const std::vector<Run> runs = named.empty() ? runs_as_wide_as_response() : named;
    const Run& main = longest(runs);
    return *std::ranges::find_if(runs, [&](const Run& run) {
      return &run == &main || starts_table(run, main, !named.empty());
    });
  }

 private:
  /// A header or a row of units that has a number is a run of one row, so such runs are seen past.
  [[nodiscard]] std::vector<Run> runs_below_response() const {
    std::vector<Run> named;
    std::size_t widest = 0;  // Of the rows since the last run that name the response.
    std::size_t row = 0;
    for (const Run& run : sample_.runs) {
      for (; row < run.begin + (run.rows > 1 ? 1 : 0); ++row) {
        const bool may_be_header = !rows_[row].is_comment || row + 1 == run.begin;
        if (may_be_header && sample_.names_response(rows_[row], options_))
          widest = std::max(widest, rows_[row].cells.size());
      }
      if (widest > 0 && widest + 1 >= width_of_numbers(run.pattern)) named.push_back(run);
      if (run.rows == 1) continue;
      widest = 0;
      row = run.end;
    }
    return named;
  }

  /// For a response that is given by its number. All runs if no long one has that column.
  [[nodiscard]] std::vector<Run> runs_as_wide_as_response() const {
    const std::size_t column = parse_count(options_.response).value_or(0);
    std::vector<Run> wide = sample_.runs;
    std::erase_if(wide, [&](const Run& run) { return run.width() < column; });
    return std::ranges::any_of(wide, &Run::is_long) ? wide : sample_.runs;
  }

  [[nodiscard]] bool has_header(const Run& run) const {
    for (std::size_t row = run.begin; row-- > 0;) {
      if (rows_[row].is_comment) continue;
      const Tally found(rows_[row].pattern, run.pattern);
      if (found.numbers > 0) return false;
      const std::size_t width = rows_[row].filled_width();
      if (found.words > 0 && width >= width_of_numbers(run.pattern) && width <= run.width() + 1)
        return true;
    }
    return false;
  }

  /// Whether a title, or words after a blank line or a rule, lie between the two.
  [[nodiscard]] bool is_set_off(const Run& run, const Run& main) const {
    for (std::size_t row = run.end; row < main.begin; ++row) {
      if (rows_[row].is_comment || Tally(rows_[row].pattern, main.pattern).numbers > 0) continue;
      if (rows_[row].line > rows_[row - 1].line + 1 || rows_[row].filled_width() != run.width())
        return true;
    }
    return false;
  }

  /// Whether a run above the longest, `main`, is a table or a part of one, and not a preamble.
  [[nodiscard]] bool starts_table(const Run& run, const Run& main, bool is_named) const {
    const bool is_long = run.is_long();
    const bool is_keyed = starts_with_key(run.pattern, main.pattern);
    // A preamble is seldom wider than its table and has more numbers in a line as well.
    if (is_long && count_cells(run.pattern) > count_cells(main.pattern) &&
        count_numbers(run.pattern) >= count_numbers(main.pattern) &&
        (!is_keyed || run.rows >= main.rows))
      return true;
    if (is_keyed) return false;
    const bool is_apart = is_set_off(run, main);
    // Rows of another width are then an error, where a preamble would be passed over.
    if (is_long && !is_apart && is_value(run.pattern[0])) return true;
    if (is_long && run.width() >= main.width() && has_header(run)) return true;
    // What is left can only be the first rows of the same table, or of one like it.
    if (!agree(run.pattern, main.pattern)) return false;
    if (!has_header(main)) return is_long || !is_apart || has_header(run);
    return width_of_numbers(run.pattern) == width_of_numbers(main.pattern) &&
           (is_long || !is_apart || is_named);
  }

  const Sample& sample_;
  const std::vector<SampleRow>& rows_;
  const TableOptions& options_;
};

}  // namespace

Run first_run(const Sample& sample, const TableOptions& options) {
  return RunChooser(sample, options).choose();
}

}  // namespace fit
