#include "fit/design/contrasts.hpp"

#include <algorithm>
#include <span>

#include "fit/table/cell.hpp"

namespace fit {
namespace {

/// The indicators of a category add up to the rest of their term, which is called the margin. If
/// the model holds that already, one of them must go.
class ContrastChooser {
 public:
  ContrastChooser(const Formula& formula, const std::vector<Term>& terms,
                  const std::vector<Column>& columns)
      : formula_(formula),
        terms_(terms),
        columns_(columns),
        has_constant_(formula.intercept),
        awaits_category_(!formula.intercept) {}

  TermContrasts choose(std::size_t t) {
    const Term& term = terms_[t];
    TermContrasts chosen;
    bool spans_constant = true;
    for (const std::size_t f : term) {
      if (is_number_in(term, factor(f))) {
        chosen.factors.push_back(Contrast::number);
        spans_constant = false;
      } else if (leaves_out_levels(factor(f))) {
        chosen.factors.push_back(Contrast::all_levels);
        spans_constant = false;
      } else {
        chosen.factors.push_back(needs_baseline(t, f) ? Contrast::baseline : Contrast::all_levels);
        awaits_category_ = awaits_category_ && factor(f).selection;
      }
    }
    spans_constant = spans_constant && std::ranges::count(chosen.factors, Contrast::baseline) == 0;
    const bool is_one_call = term.size() == 2 && formula_.order_of(term) == 1;
    chosen.omits_first_column = is_one_call && spans_constant && (has_constant_ || has_i_);
    has_constant_ = has_constant_ || (spans_constant && !chosen.omits_first_column);
    has_i_ = has_i_ || formula_.has_i(term);
    return chosen;
  }

 private:
  [[nodiscard]] const Factor& factor(std::size_t f) const { return formula_.factors[f]; }

  static bool leaves_out_levels(const Factor& factor) {
    return factor.selection && factor.selection->leaves_out_levels();
  }

  // fixest multiplies the indicators of i() by TRUE and FALSE as by 1 and 0, where R would make a
  // category of them.
  [[nodiscard]] bool is_number_in(const Term& term, const Factor& own) const {
    const bool meets_i = formula_.has_i(term);
    if (!is_category(own, columns_)) return own.polynomial || !own.value.is_logical() || meets_i;
    if (!meets_i || own.is_declared_category || !own.baselines.empty() || leaves_out_levels(own))
      return false;
    return std::ranges::all_of(columns_[own.value.cell()].levels(), [](const Column::Level& level) {
      return level.rows == 0 || truth_value(level.text);
    });
  }

  [[nodiscard]] bool needs_baseline(std::size_t t, std::size_t f) const {
    Term margin = terms_[t];
    std::erase(margin, f);
    // Even without an intercept, fixest spares only the first i() its reference.
    if (margin.empty()) return has_constant_ || (has_i_ && factor(f).selection);
    if (is_absorbed(margin)) return true;
    // fixest keeps every level of i() in a product, and without an intercept R keeps those of the
    // first category. Both later drop a collinear column, so a level may go only if it is one.
    if (factor(f).selection || awaits_category_) return is_term(margin);
    // Otherwise R is content with an earlier term that contains the margin.
    return std::ranges::any_of(std::span(terms_).first(t), [&](const Term& earlier) {
      return std::ranges::includes(earlier, margin);
    });
  }

  [[nodiscard]] bool is_absorbed(const Term& margin) const {
    const auto field_of = [&](std::size_t cell) { return columns_[cell].field(); };
    return std::ranges::any_of(formula_.absorbed, [&](const Grouping& grouping) {
      return std::ranges::all_of(margin, [&](std::size_t f) {
        return is_category(factor(f), columns_) &&
               std::ranges::count(grouping.cells, field_of(factor(f).value.cell()), field_of) > 0;
      });
    });
  }

  // The arguments of i() are factors of their own, so they are recognised by their labels.
  [[nodiscard]] bool is_term(const Term& margin) const {
    const auto is_alike = [&](std::size_t a, std::size_t b) {
      return a == b || (factor(a).label == factor(b).label &&
                        is_category(factor(a), columns_) == is_category(factor(b), columns_) &&
                        !leaves_out_levels(factor(a)) && !leaves_out_levels(factor(b)));
    };
    return std::ranges::any_of(terms_, [&](const Term& term) {
      return std::ranges::is_permutation(term, margin, is_alike);
    });
  }

  const Formula& formula_;
  const std::vector<Term>& terms_;
  const std::vector<Column>& columns_;
  /// Whether the terms so far span the constant.
  bool has_constant_;
  /// Whether there is no intercept, and so far no category outside i().
  bool awaits_category_;
  bool has_i_ = false;
};

}  // namespace

std::vector<TermContrasts> choose_contrasts(const Formula& formula, const std::vector<Term>& terms,
                                            const std::vector<Column>& columns) {
  ContrastChooser chooser(formula, terms, columns);
  std::vector<TermContrasts> all;
  all.reserve(terms.size());
  for (std::size_t t = 0; t < terms.size(); ++t) all.push_back(chooser.choose(t));
  return all;
}

}  // namespace fit
