#include "fit/design/choice.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

using Role = Column::Role;

class Chooser {
 public:
  Chooser(Layout& layout, const TableOptions& options)
      : layout_(layout), options_(options), labels_(layout.labels()) {
    for (const std::string& name : options.categorical)
      categorical_.insert(layout.find(name, "--categorical"));
    for (const std::string& name : options.exclude)
      excluded_.insert(layout.find(name, "--exclude"));
  }

  std::vector<Column> choose(Choice& choice) {
    const bool by_flags = options_.formula.empty();
    if (by_flags) choice.formula.response = named_response();
    if (!options_.weights.empty())
      choice.weights = once(options_.weights, "--weights", Role::weights);
    choice.clusters = groupings(options_.clusters, "--cluster");
    const std::vector<Grouping> absorbed = groupings(options_.absorb, "--absorb");
    const std::optional<Factor> offset = named_offset();
    if (by_flags) {
      add_predictors(choice.formula);
    } else {
      choice.formula = parsed_formula();
    }
    Formula& formula = choice.formula;
    allow_labels(formula.response);
    if (offset) formula.offsets.push_back(*offset);
    formula.absorbed.insert(formula.absorbed.end(), absorbed.begin(), absorbed.end());
    formula.intercept = (formula.intercept && options_.intercept) || !formula.absorbed.empty();
    for (const std::string& pair : options_.baselines) set_baseline(formula, pair);
    return columns_of(choice);
  }

 private:
  struct Use {
    std::size_t field;
    Role role;
  };

  // A field gets two cells if it is read both as labels and as what it looks like.
  std::size_t cell_of(std::size_t field, Role role) {
    if (role <= Role::named_predictor && categorical_.contains(field)) role = Role::categorical;
    const auto [found, is_new] = cells_.try_emplace({field, role >= Role::group}, uses_.size());
    if (is_new) uses_.push_back({field, role});
    uses_[found->second].role = std::max(uses_[found->second].role, role);
    return found->second;
  }

  std::size_t once(const std::string& name, std::string_view flag, Role role) {
    const std::size_t field = layout_.find(name, flag);
    if (!named_.insert(field).second || (categorical_.contains(field) && role >= Role::response)) {
      fail("column ", shown(labels_[field]),
           " is given twice among --response, --weights, --columns and --categorical");
    }
    return cell_of(field, role);
  }

  [[nodiscard]] Factor factor_of(std::size_t cell) const {
    return {labels_[uses_[cell].field], Expression(cell)};
  }

  Factor named_response() {
    // allow_labels() gives a binary response its role, which may be that of a category.
    const Role role = options_.binary_response ? Role::operand : Role::response;
    return factor_of(once(options_.response, "--response", role));
  }

  std::optional<Factor> named_offset() {
    if (options_.offset.empty()) return std::nullopt;
    const std::size_t field = layout_.find(options_.offset, "--offset");
    outside_.insert(field);
    return factor_of(cell_of(field, Role::operand));
  }

  // Only a binomial response that is one column may hold labels.
  void allow_labels(Factor& response) {
    if (response.is_declared_category && !options_.binary_response)
      fail("a response of categories needs --family binomial");
    if (!options_.binary_response || !response.value.is_cell()) return;
    Use& use = uses_[response.value.cell()];
    response.is_declared_category |= categorical_.contains(use.field);
    use.role =
        std::max(use.role, response.is_declared_category ? Role::categorical : Role::outcome);
  }

  std::vector<Grouping> groupings(const std::vector<std::string>& names, std::string_view flag) {
    std::vector<Grouping> all;
    for (const std::string& name : names) {
      const std::size_t field = layout_.find(name, flag);
      outside_.insert(field);
      all.push_back({labels_[field], {cell_of(field, Role::group)}});
    }
    return all;
  }

  // The columns that have no other job.
  std::vector<std::size_t> others() {
    std::vector<std::size_t> cells;
    for (std::size_t field = 0; field < labels_.size(); ++field) {
      if (named_.contains(field) || excluded_.contains(field) || outside_.contains(field)) continue;
      if (field == 0 && layout_.has_index() && !categorical_.contains(0)) {
        layout_.notes.emplace_back(
            "left out column 1: it has no name, so it is taken for row labels");
      } else {
        cells.push_back(cell_of(field, Role::predictor));
      }
    }
    return cells;
  }

  void add_predictors(Formula& formula) {
    std::vector<std::size_t> cells =
        options_.columns.empty() ? others() : std::vector<std::size_t>();
    for (const std::string& name : options_.columns) {
      if (!excluded_.contains(layout_.find(name, "--columns")))
        cells.push_back(once(name, "--columns", Role::named_predictor));
    }
    for (const std::size_t cell : cells) {
      formula.terms.push_back({formula.factors.size()});
      formula.factors.push_back(factor_of(cell));
    }
  }

  Formula parsed_formula() {
    const auto cell = [&](std::string_view name, Role role) {
      const std::size_t field = layout_.find(name, "the name");
      if (excluded_.contains(field)) fail("this column is given to --exclude");
      return cell_of(field, role);
    };
    const auto dot = [&] {
      const Outline outline = outline_of(options_.formula);
      for (const auto* names : {&outline.response, &outline.absorbed}) {
        for (const std::string& name : *names) {
          if (has_column(name)) outside_.insert(layout_.find(name, "the name"));
        }
      }
      return others();
    };
    return parse_formula(options_.formula,
                         {cell, [&](std::size_t j) { return labels_[uses_[j].field]; }, dot,
                          [&](std::string_view name) { return has_column(name); }});
  }

  [[nodiscard]] bool has_column(std::string_view name) const {
    try {
      static_cast<void>(layout_.find(name, ""));
      return true;
    } catch (const FileError&) {
      return false;
    }
  }

  void set_baseline(Formula& formula, std::string_view pair) const {
    const std::size_t equals = pair.find('=');
    if (equals == npos) fail("--baseline takes COLUMN=LEVEL, not ", shown(pair));
    const std::size_t field = layout_.find(pair.substr(0, equals), "--baseline");
    std::vector<Factor*> found;
    for (Factor& factor : formula.factors) {
      if (factor.value.is_cell() && uses_[factor.value.cell()].field == field)
        found.push_back(&factor);
    }
    if (Factor& response = formula.response; options_.binary_response && response.value.is_cell() &&
                                             uses_[response.value.cell()].field == field)
      found.push_back(&response);
    if (found.empty()) fail("--baseline: column ", shown(labels_[field]), " is not a predictor");
    // In n + factor(n), only the second has levels.
    if (layout_.pattern[field] == CellType::number &&
        std::ranges::any_of(found, &Factor::is_declared_category))
      std::erase_if(found, [](const Factor* factor) { return !factor->is_declared_category; });
    for (Factor* factor : found) factor->baselines = {{{std::string(pair.substr(equals + 1))}}};
  }

  // A formula may name a column only to take it out.
  [[nodiscard]] std::vector<Column> columns_of(const Choice& choice) const {
    std::vector<bool> needed(uses_.size());
    for (const std::size_t cell : choice.predictor_cells()) needed[cell] = true;
    for (const std::size_t cell : choice.formula.response.value.cells()) needed[cell] = true;
    for (const Grouping& grouping : choice.clusters) needed[grouping.cells[0]] = true;
    std::vector<Column> columns;
    for (const auto [field, role] : uses_) {
      const bool is_needed = needed[columns.size()] || role == Role::weights;
      Column& column = columns.emplace_back(labels_[field], field, role);
      if (!is_needed) column.ignore();
    }
    return columns;
  }

  Layout& layout_;
  const TableOptions& options_;
  std::vector<std::string> labels_;
  /// Sets of fields.
  std::set<std::size_t> categorical_, excluded_, named_, outside_;
  std::vector<Use> uses_;
  std::map<std::pair<std::size_t, bool>, std::size_t> cells_;
};

}  // namespace

std::vector<std::size_t> Choice::predictor_cells() const {
  std::vector<std::size_t> cells;
  for (const std::size_t f : formula.factors_in_use()) {
    for (const std::size_t cell : formula.factors[f].value.cells()) cells.push_back(cell);
  }
  for (const Factor& offset : formula.offsets) {
    for (const std::size_t cell : offset.value.cells()) cells.push_back(cell);
  }
  for (const Grouping& grouping : formula.absorbed)
    cells.insert(cells.end(), grouping.cells.begin(), grouping.cells.end());
  return cells;
}

std::vector<Column> choose_columns(Layout& layout, const TableOptions& options, Choice& choice) {
  return Chooser(layout, options).choose(choice);
}

}  // namespace fit
