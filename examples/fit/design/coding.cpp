#include "fit/design/coding.hpp"

#include <algorithm>
#include <utility>

#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"

namespace fit {

class Coding::Builder {
 public:
  Builder(const Formula& formula, const std::vector<Column>& columns, const LevelsSeen& seen,
          std::vector<std::string>& notes)
      : formula_(formula),
        columns_(columns),
        notes_(notes),
        has_constant_(formula.intercept),
        has_note_(formula.factors.size()) {
    for (const Factor& factor : formula.factors) levels_.push_back(sorted_levels(factor, seen));
  }

  void add_term(const Term& term, Coding& coding) {
    if (!std::ranges::all_of(term, [&](std::size_t f) { return is_usable(f); })) return;
    Run run{coding.names_.size()};
    std::vector<std::string> names{""};
    for (const std::size_t f : term) {
      const Factor& factor = formula_.factors[f];
      std::vector<std::string> parts{factor.label};
      if (factor.value.is_logical()) {
        parts = add_truths(run, factor, needs_baseline(term, f), names.size());
      } else if (is_category(factor)) {
        parts = add_indicators(run, f, needs_baseline(term, f), names.size());
      } else {
        run.numbers.push_back(factor.value);
      }
      if (run.first + names.size() * parts.size() > limits::table_columns) {
        fail("the indicators of ", shown(factor.label), " make more columns than the limit of ",
             limits::table_columns, "; absorb a large category with --absorb");
      }
      const std::vector<std::string> before = std::exchange(names, {});
      for (const std::string& part : parts) {
        for (const std::string& name : before)
          names.push_back(f == term[0] ? part : concat(name, ":", part));
      }
    }
    if (term.size() == 1 && run.numbers.size() == 1 && run.numbers[0].is_cell())
      run.cell = run.numbers[0].cell();
    has_constant_ = has_constant_ || run.numbers.empty();
    earlier_.push_back(term);
    coding.names_.insert(coding.names_.end(), names.begin(), names.end());
    coding.runs_.push_back(std::move(run));
  }

 private:
  [[nodiscard]] const Column& column_of(const Factor& factor) const {
    return columns_[factor.value.cell()];
  }

  [[nodiscard]] bool is_category(const Factor& factor) const {
    return factor.value.is_cell() && column_of(factor).kind() == Column::Kind::text;
  }

  // With the baseline first.
  [[nodiscard]] std::vector<std::size_t> sorted_levels(const Factor& factor,
                                                       const LevelsSeen& seen) const {
    std::vector<std::size_t> levels;
    if (!is_category(factor)) {
      if (factor.baseline)
        fail("column ", shown(factor.label),
             " has no levels to take a baseline from; see --categorical");
      return levels;
    }
    for (std::size_t level = 0; level < seen[factor.value.cell()].size(); ++level) {
      if (seen[factor.value.cell()][level]) levels.push_back(level);
    }
    const auto text = [&](std::size_t level) -> std::string_view {
      return column_of(factor).levels()[level].text;
    };
    const auto number = [&](std::size_t level) { return parse_number(text(level), '.'); };
    std::ranges::sort(levels, {}, text);
    if (factor.numeric_order &&
        std::ranges::all_of(levels, [&](std::size_t level) { return number(level).has_value(); }))
      std::ranges::stable_sort(levels, {}, number);
    if (!factor.baseline) return levels;
    const auto baseline = std::ranges::find(levels, composed(*factor.baseline), text);
    if (baseline == levels.end()) {
      fail("the baseline ", shown(*factor.baseline), " is not a level of column ",
           shown(factor.label), " in the rows used",
           levels.empty() ? "" : concat(", as ", shown(text(levels[0])), " is"));
    }
    std::rotate(levels.begin(), baseline, baseline + 1);
    return levels;
  }

  bool is_usable(std::size_t f) {
    const Factor& factor = formula_.factors[f];
    if (!is_category(factor))
      return !factor.value.is_cell() || column_of(factor).kind() == Column::Kind::number;
    if (levels_[f].size() < 2)
      note_once(f, concat("left out column ", shown(factor.label),
                          ": it does not vary in the rows used"));
    return levels_[f].size() >= 2;
  }

  // The indicators of a category add up to the rest of their term. If the model holds that already,
  // one of them must go.
  [[nodiscard]] bool needs_baseline(Term term, std::size_t f) const {
    std::erase(term, f);
    if (term.empty()) return has_constant_;
    const auto absorbs_it = [&](const Grouping& grouping) {
      return std::ranges::all_of(term, [&](std::size_t other) {
        const Factor& factor = formula_.factors[other];
        const auto field_of = [&](std::size_t cell) { return columns_[cell].field(); };
        return is_category(factor) &&
               std::ranges::count(grouping.cells, column_of(factor).field(), field_of) > 0;
      });
    };
    if (std::ranges::any_of(formula_.absorbed, absorbs_it)) return true;
    return std::ranges::any_of(
        earlier_, [&](const Term& other) { return std::ranges::includes(other, term); });
  }

  // These two return the names of the indicators.
  static std::vector<std::string> add_truths(Run& run, const Factor& factor, bool has_baseline,
                                             std::size_t stride) {
    if (has_baseline) {
      run.categories.push_back({factor.value, {std::nullopt, 0}});
      return {factor.label + "=TRUE"};
    }
    run.categories.push_back({factor.value, {0, stride}});
    return {factor.label + "=FALSE", factor.label + "=TRUE"};
  }

  std::vector<std::string> add_indicators(Run& run, std::size_t f, bool has_baseline,
                                          std::size_t stride) {
    const Factor& factor = formula_.factors[f];
    const std::vector<Column::Level>& levels = column_of(factor).levels();
    if (has_baseline) {
      note_once(f, concat("column ", shown(factor.label), " has ", levels_[f].size(),
                          " levels; its coefficients are relative to ",
                          shown(levels[levels_[f][0]].text)));
    }
    Indicators& indicators = run.categories.emplace_back();
    indicators.level = factor.value;
    indicators.offsets.resize(levels.size());
    std::vector<std::string> names;
    for (std::size_t k = has_baseline ? 1 : 0; k < levels_[f].size(); ++k) {
      indicators.offsets[levels_[f][k]] = names.size() * stride;
      names.push_back(concat(factor.label, "=", levels[levels_[f][k]].text));
    }
    return names;
  }

  void note_once(std::size_t f, const std::string& note) {
    if (!has_note_[f]) notes_.push_back(note);
    has_note_[f] = true;
  }

  const Formula& formula_;
  const std::vector<Column>& columns_;
  std::vector<std::string>& notes_;
  /// For each factor.
  std::vector<std::vector<std::size_t>> levels_;
  /// The terms so far, and whether they span the constant.
  std::vector<Term> earlier_;
  bool has_constant_;
  std::vector<bool> has_note_;
};

Coding::Coding(const Formula& formula, const std::vector<Column>& columns, const LevelsSeen& seen,
               std::vector<std::string>& notes) {
  Builder builder(formula, columns, seen, notes);
  for (const Term& term : formula.terms) builder.add_term(term, *this);
}

Coding::Entry Coding::product(const Run& run, const double* cells) {
  Entry entry{run.first, 1};
  for (const Indicators& category : run.categories) {
    const double level = category.level(cells);
    const auto& offset =
        category.offsets[category.level.is_cell() ? cell::level(level)
                                                  : static_cast<std::size_t>(level)];
    if (!offset) return {run.first, 0};
    entry.col += *offset;
  }
  for (const Expression& number : run.numbers) entry.value *= number(cells);
  return entry;
}

}  // namespace fit
