#include "fit/design/coding.hpp"

#include <algorithm>
#include <utility>

#include "fit/design/contrasts.hpp"
#include "fit/design/levels.hpp"
#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {

class Coding::Builder {
 public:
  Builder(const Formula& formula, const std::vector<Column>& columns, const LevelsSeen& seen,
          std::vector<std::string>& notes)
      : formula_(formula), columns_(columns), notes_(notes), levels_(formula.factors.size()) {
    for (const std::size_t f : formula.factors_in_use()) levels_[f] = levels_of(f, seen);
  }

  void build(Coding& coding) {
    std::vector<Term> terms;
    for (const Term& term : formula_.terms) {
      if (std::ranges::all_of(term, [&](std::size_t f) { return is_usable(f); }))
        terms.push_back(term);
    }
    const std::vector<TermContrasts> contrasts = choose_contrasts(formula_, terms, columns_);
    for (std::size_t t = 0; t < terms.size(); ++t) add_term(terms[t], contrasts[t], coding);
  }

 private:
  using Names = std::vector<std::string>;

  [[nodiscard]] const Column& column_of(const Factor& factor) const {
    return columns_[factor.value.cell()];
  }

  std::vector<std::size_t> levels_of(std::size_t f, const LevelsSeen& seen) {
    const Factor& factor = formula_.factors[f];
    if (!is_category(factor, columns_)) {
      if (!factor.baselines.empty()) reject_baseline(factor);
      if (factor.selection && factor.selection->leaves_out_levels())
        fail(shown(factor.label), " has no levels for ref2 or keep2; write it as i.NAME");
      return {};
    }
    const Column& column = column_of(factor);
    const std::vector<std::size_t> levels =
        sorted_levels(factor, column, seen[factor.value.cell()], notes_);
    return factor.selection ? selected_levels(*factor.selection, column, levels, notes_) : levels;
  }

  bool is_usable(std::size_t f) {
    const Factor& factor = formula_.factors[f];
    if (!is_category(factor, columns_))
      return !factor.value.is_cell() || column_of(factor).kind() == Column::Kind::number;
    if (levels_[f].size() >= 2 || (factor.selection && factor.selection->leaves_out_levels()))
      return true;
    notes_.push_back(
        concat("left out column ", shown(factor.label), ": it does not vary in the rows used"));
    return false;
  }

  // The first factor varies fastest among the columns, as in R.
  void add_term(const Term& term, const TermContrasts& contrasts, Coding& coding) {
    const std::size_t first = coding.names_.size();
    std::vector<Run> runs{{first}};
    Names names{""};
    for (std::size_t k = 0; k < term.size(); ++k) {
      const Factor& factor = formula_.factors[term[k]];
      const std::size_t stride = names.size();
      // fixest would leave out one pair of levels, and not the first level with all its pairs.
      if (factor.selection && factor.selection->is_second_argument &&
          contrasts.factors[k] != Contrast::number &&
          formula_.factors[term[k - 1]].selection->ref_is_first)
        fail("i() with the second category ", shown(factor.label),
             " does not take ref = TRUE; name the level");
      const Names parts = contrasts.factors[k] == Contrast::number
                              ? add_numbers(runs, factor, stride)
                              : add_indicators(runs, term[k], contrasts.factors[k], stride);
      if (first + stride * parts.size() > limits::table_columns) {
        fail("the indicators of ", shown(factor.label), " make more columns than the limit of ",
             limits::table_columns, "; absorb a large category with --absorb");
      }
      const Names before = std::exchange(names, {});
      for (const std::string& part : parts) {
        for (const std::string& name : before)
          names.push_back(k == 0 ? part : concat(name, ":", part));
      }
    }
    Run& run = runs[0];
    if (term.size() == 1 && run.numbers.size() == 1 && run.numbers[0].is_cell())
      run.cell = run.numbers[0].cell();
    if (contrasts.omits_first_column) {
      notes_.push_back(concat("the pairs of levels of i() are relative to ", shown(names[0])));
      run.omits_first_column = true;
      names.erase(names.begin());
    }
    coding.names_.insert(coding.names_.end(), names.begin(), names.end());
    coding.runs_.insert(coding.runs_.end(), runs.begin(), runs.end());
  }

  // These two multiply the runs by a factor, and return the names of its columns.
  Names add_numbers(std::vector<Run>& runs, const Factor& factor, std::size_t stride) {
    if (!factor.polynomial && (factor.value.is_logical() || is_category(factor, columns_)))
      notes_.push_back(concat("in a product with i(), ", shown(factor.label),
                              " is 1 where it is TRUE and 0 elsewhere"));
    const std::vector<Expression> values =
        factor.polynomial ? factor.polynomial->columns : std::vector{number_of(factor)};
    if (runs.size() * values.size() > limits::formula_terms)
      fail("the products with ", shown(factor.label), " are more than the limit of ",
           limits::formula_terms);
    const std::vector<Run> before = std::exchange(runs, {});
    Names names;
    for (const Expression& value : values) {
      for (Run run : before) {
        run.first += names.size() * stride;
        run.numbers.push_back(value);
        runs.push_back(std::move(run));
      }
      names.push_back(values.size() == 1 ? factor.label : concat(factor.label, names.size() + 1));
    }
    return names;
  }

  Names add_indicators(std::vector<Run>& runs, std::size_t f, Contrast contrast,
                       std::size_t stride) {
    const Factor& factor = formula_.factors[f];
    const bool has_words = is_category(factor, columns_);
    const std::vector<std::size_t> levels = has_words ? levels_[f] : std::vector<std::size_t>{0, 1};
    const auto text = [&](std::size_t level) -> std::string_view {
      if (has_words) return column_of(factor).levels()[level].text;
      return level == 0 ? "FALSE" : "TRUE";
    };
    const bool has_baseline = contrast == Contrast::baseline;
    if (has_baseline && has_words) {
      notes_.push_back(concat("column ", shown(factor.label), " has ", levels.size(),
                              " levels; its coefficients are relative to ",
                              shown(text(levels[0]))));
    }
    Indicators indicators{factor.value, has_words, {}};
    indicators.offsets.resize(has_words ? column_of(factor).levels().size() : 2);
    Names names;
    for (std::size_t k = has_baseline ? 1 : 0; k < levels.size(); ++k) {
      indicators.offsets[levels[k]] = names.size() * stride;
      names.push_back(concat(factor.label, "=", text(levels[k])));
    }
    for (Run& run : runs) run.categories.push_back(indicators);
    return names;
  }

  // A category is a number only if its levels are words for TRUE and FALSE.
  [[nodiscard]] Expression number_of(const Factor& factor) const {
    if (!is_category(factor, columns_)) return factor.value;
    std::vector<double> truths;
    for (const Column::Level& level : column_of(factor).levels())
      truths.push_back(truth_value(level.text).value_or(false) ? 1 : 0);
    return Expression::by_level(factor.value.cell(), std::move(truths));
  }

  const Formula& formula_;
  const std::vector<Column>& columns_;
  std::vector<std::string>& notes_;
  /// For each factor, the levels that may get a column.
  std::vector<std::vector<std::size_t>> levels_;
};

Coding::Coding(const Formula& formula, const std::vector<Column>& columns, const LevelsSeen& seen,
               std::vector<std::string>& notes) {
  Builder(formula, columns, seen, notes).build(*this);
}

Coding::Entry Coding::product(const Run& run, const double* cells) {
  Entry entry{run.first, 1};
  for (const Indicators& category : run.categories) {
    const double level = category.level(cells);
    const auto& offset =
        category.offsets[category.has_words ? cell::level(level) : static_cast<std::size_t>(level)];
    if (!offset) return {run.first, 0};
    entry.col += *offset;
  }
  if (run.omits_first_column) {
    if (entry.col == run.first) return {run.first, 0};
    --entry.col;
  }
  for (const Expression& number : run.numbers) entry.value *= number(cells);
  return entry;
}

}  // namespace fit
