#include "fit/design/outcome.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "fit/design/levels.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

/// Says whether a word means yes or no, if it knows the word.
using Vocabulary = std::optional<bool> (*)(std::string_view);

std::optional<bool> yes_or_no(std::string_view word) {
  if (is_one_of(word, {"yes", "y", "1"})) return true;
  if (is_one_of(word, {"no", "n", "0"})) return false;
  return std::nullopt;
}

std::optional<bool> true_or_false(std::string_view word) {
  if (is_one_of(word, {"true", "t", "1"})) return true;
  if (is_one_of(word, {"false", "f", "0"})) return false;
  return std::nullopt;
}

/// A column gets one of the two, since an N among T and F is a third label.
Vocabulary vocabulary_of(const Column& column) {
  const auto rows_known = [&](Vocabulary meaning) {
    std::size_t rows = 0;
    for (const Column::Level& level : column.levels())
      rows += meaning(level.text).has_value() ? level.rows : 0;
    return rows;
  };
  return rows_known(true_or_false) > rows_known(yes_or_no) ? true_or_false : yes_or_no;
}

/// One level, or all those that have the same meaning.
struct OutcomeLabel {
  std::optional<bool> meaning;
  std::vector<std::size_t> levels{};
  std::size_t rows = 0;
};

/// In the order in which the file first has them.
std::vector<OutcomeLabel> outcome_labels(const Column& column) {
  const Vocabulary meaning_of = vocabulary_of(column);
  std::vector<OutcomeLabel> labels;
  std::map<bool, std::size_t> by_meaning;
  for (std::size_t level = 0; level < column.levels().size(); ++level) {
    const Column::Level& own = column.levels()[level];
    if (own.rows == 0) continue;
    const std::optional<bool> meaning = meaning_of(own.text);
    const std::size_t place =
        meaning ? by_meaning.try_emplace(*meaning, labels.size()).first->second : labels.size();
    if (place == labels.size()) labels.push_back({meaning});
    labels[place].levels.push_back(level);
    labels[place].rows += own.rows;
  }
  return labels;
}

const Column::Level& first_spelling(const OutcomeLabel& label, const Column& column) {
  return column.levels()[label.levels[0]];
}

/// The two that were meant are yes and no, or else the most frequent.
[[noreturn]] void reject_third_label(std::vector<OutcomeLabel> labels, const Column& column,
                                     const std::string& source) {
  const auto is_known = [](const OutcomeLabel& label) { return label.meaning.has_value(); };
  const bool has_both = std::ranges::count_if(labels, is_known) == 2;
  std::ranges::stable_sort(labels, std::greater(), [&](const OutcomeLabel& label) {
    return std::pair(has_both && is_known(label), label.rows);
  });
  const Column::Level& third = first_spelling(
      *std::ranges::min_element(labels.begin() + 2, labels.end(), {}, &OutcomeLabel::levels),
      column);
  fail(source, ", line ", third.first_line, ": ", shown(third.text), " in column ",
       shown(column.name()), " is a third label beside ",
       shown(first_spelling(labels[0], column).text), " and ",
       shown(first_spelling(labels[1], column).text),
       ", but a binomial response has two; correct it, mark it as no value with --missing, or "
       "compare with one label in a --formula, as in y == 'a' ~ x");
}

/// The place of the label that counts as 0. It is past the end if all rows say yes.
std::size_t failure_among(const std::vector<OutcomeLabel>& labels, const Factor& response,
                          ParsedTable& table) {
  const Column& column = table.columns[response.value.cell()];
  if (response.baselines.empty() &&
      std::ranges::all_of(labels, [](const auto& label) { return label.meaning.has_value(); }))
    return std::ranges::find(labels, std::optional(false), &OutcomeLabel::meaning) - labels.begin();
  if (labels.size() == 1) {
    fail(table.source, ": column ", shown(column.name()), " has only the label ",
         shown(first_spelling(labels[0], column).text), ", but a binomial response has two");
  }
  std::vector<bool> seen;
  for (const Column::Level& level : column.levels()) seen.push_back(level.rows > 0);
  const std::size_t first = sorted_levels(response, column, seen, table.notes)[0];
  return std::ranges::count(labels[0].levels, first) > 0 ? 0 : 1;
}

}  // namespace

Outcome code_outcome(const Factor& response, ParsedTable& table) {
  const Column& column = table.columns[response.value.cell()];
  const std::vector<OutcomeLabel> labels = outcome_labels(column);
  if (labels.empty()) fail(table.source, ": column ", shown(column.name()), " has no values");
  if (labels.size() > 2) reject_third_label(labels, column, table.source);
  const std::size_t failure = failure_among(labels, response, table);
  Outcome outcome{std::vector<double>(column.levels().size()), ""};
  std::string note;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const std::string& text = first_spelling(labels[k], column).text;
    const std::size_t value = k == failure ? 0 : 1;
    for (const std::size_t level : labels[k].levels)
      outcome.values[level] = static_cast<double>(value);
    if (value == 1) outcome.success = text;
    note += k == 0 ? concat(shown(text), " in column ", shown(column.name()), " counts as ", value)
                   : concat(", and ", shown(text), " as ", value);
  }
  table.notes.push_back(note);
  return outcome;
}

}  // namespace fit
