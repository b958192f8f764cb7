#include "fit/table/start.hpp"

#include <algorithm>
#include <compare>
#include <optional>

#include "fit/table/cell.hpp"
#include "fit/table/first_run.hpp"
#include "fit/table/names.hpp"

namespace fit {
namespace {

/// Looks upwards from a run for its header.
class TopFinder {
 public:
  TopFinder(const Sample& sample, const TableOptions& options, const Run& run)
      : sample_(sample), rows_(sample.rows), options_(options), run_(run) {}

  [[nodiscard]] Start find() const {
    if (options_.header && options_.skip) return {given_top(), *options_.header, run_};
    if (options_.header.value_or(true)) {
      if (const auto row = header_by_name()) return {*row, true, run_};
      if (const auto row = header_by_shape()) return {*row, true, run_};
    }
    return {first_of_data(), false, run_};
  }

 private:
  /// How well the number of a row's cells suits the names of the columns.
  enum class Width { wrong, nearly, right };

  /// Of two possible headers, the greater is the more likely.
  struct Rank {
    bool may_fit = false;
    bool has_no_number = false;
    std::size_t names_asked_for = 0;
    bool is_no_comment = false;
    Width width = Width::wrong;

    // NOLINTNEXTLINE(modernize-use-nullptr): the check mistakes the comparison that this generates
    auto operator<=>(const Rank&) const = default;
  };

  [[nodiscard]] Tally tally(std::size_t row) const { return {rows_[row].pattern, run_.pattern}; }

  [[nodiscard]] bool touches_next(std::size_t row) const {
    return rows_[row + 1].line == rows_[row].line + 1;
  }

  /// Such as "#id,x,y", where the # is part of a name.
  [[nodiscard]] bool is_remark(std::size_t row) const {
    return rows_[row].is_comment && !rows_[row].cells[0].starts_with('#');
  }

  /// Unlike a title, which spreadsheets pad with empty cells.
  [[nodiscard]] bool spans_table(std::size_t row) const {
    const std::vector<std::string>& cells = rows_[row].cells;
    const auto empty = static_cast<std::size_t>(std::ranges::count(cells, ""));
    const std::size_t index = cells[0].empty() ? 1 : 0;
    // A remark after each row makes the rows longer than the header.
    if (empty == 0 && cells.size() >= std::max<std::size_t>(width_of_numbers(run_.pattern), 2) &&
        sample_.names_response(rows_[row], options_))
      return true;
    const auto unused = std::find_if(run_.pattern.rbegin(), run_.pattern.rend(),
                                     [](CellType type) { return type != CellType::gap; });
    return 2 * (cells.size() - empty + index) >
           static_cast<std::size_t>(run_.pattern.rend() - unused);
  }

  [[nodiscard]] Width width_of(std::size_t row) const {
    const std::size_t size = rows_[row].cells.size();
    const bool has_spaces = sample_.delimiter == ' ';
    if (has_spaces && size > run_.width())
      return spaced_names(rows_[row], rows_[run_.begin], run_.width()) ? Width::right
                                                                       : Width::wrong;
    if (size >= run_.width()) return Width::right;
    if (rows_[row].is_comment) return Width::wrong;
    if (size >= width_of_numbers(run_.pattern)) return Width::nearly;
    // R writes no name above its row labels, but a title can have that many words too.
    const bool is_title = has_spaces && is_fraction(rows_[run_.begin].cells[0]) &&
                          !sample_.names_response(rows_[row], options_);
    return size + 1 == run_.width() && !is_title ? Width::nearly : Width::wrong;
  }

  [[nodiscard]] Rank rank(std::size_t row) const {
    const auto is_asked_for = [&](const std::string& cell) {
      return std::ranges::count(options_.columns, cell) > 0;
    };
    const Width width = width_of(row);
    return {width != Width::wrong, tally(row).numbers == 0,
            static_cast<std::size_t>(std::ranges::count_if(rows_[row].cells, is_asked_for)),
            !is_remark(row), width};
  }

  /// Whether only units and empty comments lie between a comment and the rows. NumPy and others
  /// write the header so.
  [[nodiscard]] bool ends_comments(std::size_t row) const {
    for (std::size_t below = row + 1; below < run_.begin; ++below) {
      const SampleRow& line = rows_[below];
      const bool may_follow = line.is_comment
                                  ? line.filled_width() == 0 || line.cells.size() == run_.width()
                                  : tally(below).words == 0;
      if (!may_follow) return false;
    }
    return true;
  }

  /// The best of the candidates. Of equal ones on neighbouring lines it is the first, since units
  /// stand below names. Nothing above a gap replaces one that suits in every way.
  template <class IsCandidate>
  [[nodiscard]] std::optional<std::size_t> best_of(std::size_t begin, std::size_t end,
                                                   const IsCandidate& is_candidate) const {
    std::optional<std::size_t> best;
    Rank best_rank;
    bool is_adjacent = false;
    for (std::size_t row = end; row-- > begin;) {
      is_adjacent = is_adjacent && touches_next(row) && spans_table(row) && tally(row).numbers == 0;
      if (!is_adjacent && best_rank.has_no_number && best_rank.is_no_comment &&
          best_rank.width == Width::right)
        break;
      if (!spans_table(row) || !is_candidate(row)) continue;
      const Rank found = rank(row);
      if (is_remark(row) && (found.width != Width::right || !ends_comments(row))) continue;
      if (!best || found > best_rank ||
          (found == best_rank && is_adjacent &&
           rows_[row].cells.size() == rows_[*best].cells.size())) {
        best = row;
        best_rank = found;
        is_adjacent = true;
      }
    }
    return best;
  }

  [[nodiscard]] std::optional<std::size_t> header_by_name() const {
    return best_of(0, run_.begin + 1,
                   [&](std::size_t row) { return sample_.names_response(rows_[row], options_); });
  }

  /// Whether a line with a number is a setting of a preamble, and not a row with a stray word.
  [[nodiscard]] bool is_setting(std::size_t row) const {
    const SampleRow& line = rows_[row];
    const std::string& key = line.cells[0];
    if (!starts_with_key(line.pattern, run_.pattern) || summary_label(key) != Summary::none)
      return false;
    if (line.cells.size() < run_.width() || key.ends_with(':') || key.ends_with('=') ||
        !touches_next(row))
      return true;
    if (line.cells.size() > run_.width() && run_.width() <= 2) return true;
    if (run_.width() > 2) return tally(row).words >= tally(row).numbers || line.filled_width() == 2;
    // In two columns, a header and one damaged row look like two settings.
    return row >= 2 && starts_with_key(rows_[row - 1].pattern, run_.pattern) &&
           starts_with_key(rows_[row - 2].pattern, run_.pattern) &&
           rows_[row - 2].cells.size() == 2;
  }

  /// Among the lines of words right above the rows, and any damaged rows that come first.
  [[nodiscard]] std::optional<std::size_t> header_by_shape() const {
    std::size_t begin = run_.begin;
    for (bool has_words = false; begin > 0; --begin) {
      const std::size_t row = begin - 1;
      if (rows_[row].is_comment) continue;
      const Tally found = tally(row);
      if (found.numbers > 0 ? has_words || is_setting(row) : found.words > 0 && !spans_table(row))
        break;
      has_words = has_words || (found.numbers == 0 && found.words > 0);
    }
    return best_of(begin, run_.begin, [&](std::size_t row) {
      if (is_remark(row) && rows_[row + 1].is_comment) return false;
      const Tally found = tally(row);
      const bool has_names = found.numbers == 0 && found.words > 0;
      return (has_names || (rows_[row].is_comment && options_.header)) &&
             width_of(row) != Width::wrong;
    });
  }

  /// Rows of gaps and rows with a stray word can come before the run, and they are data too.
  [[nodiscard]] std::size_t first_of_data() const {
    std::size_t first = run_.begin;
    for (std::size_t row = run_.begin; row-- > 0;) {
      if (rows_[row].is_comment) continue;
      const Tally found = tally(row);
      const bool is_row = found.words == 0 || (found.numbers > 0 && spans_table(row) &&
                                               (options_.header || !is_setting(row)));
      const bool has_remark = found.numbers > 1 && rows_[row].cells.size() > run_.width() &&
                              !goes_on_with_number(rows_[row].pattern, run_.width());
      if (!is_row || (rows_[row].cells.size() != run_.width() && !has_remark)) break;
      first = row;
    }
    return first;
  }

  /// The first row after --skip, or the comment above it if that is the header.
  [[nodiscard]] std::size_t given_top() const {
    const auto first = static_cast<std::size_t>(
        std::ranges::find(rows_, false, &SampleRow::is_comment) - rows_.begin());
    const bool is_below_header = *options_.header && first > 0 &&
                                 width_of(first - 1) == Width::right &&
                                 (!is_remark(first - 1) || tally(first).numbers > 0);
    return is_below_header ? first - 1 : first;
  }

  const Sample& sample_;
  const std::vector<SampleRow>& rows_;
  const TableOptions& options_;
  const Run& run_;
};

/// New rows to predict may hold nothing but words.
Start start_without_numbers(const Sample& sample, const TableOptions& options) {
  const std::vector<SampleRow>& rows = sample.rows;
  auto top = std::ranges::find_if(rows, [&](const SampleRow& row) {
    return row.cells.size() >= sample.width && sample.names_response(row, options);
  });
  if (top == rows.end() || (options.header && options.skip))
    top = std::ranges::find(rows, false, &SampleRow::is_comment);
  return {static_cast<std::size_t>(top - rows.begin()), true, {}};
}

}  // namespace

Start find_start(const Sample& sample, const TableOptions& options) {
  if (sample.runs.empty()) return start_without_numbers(sample, options);
  const Run run = first_run(sample, options);
  return TopFinder(sample, options, run).find();
}

}  // namespace fit
