#include "fit/formula/formula.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <utility>

#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

/// In the order of their first mention.
using Terms = std::vector<Term>;

/// From the loosest operators to the tightest: + and -; * and /; :; and ^.
class FormulaParser {
 public:
  FormulaParser(std::string_view text, const Scope& scope) : tokens_(text), scope_(scope) {}

  Formula parse() {
    const Token& first = tokens_.peek();
    Expression response = Expression::parse(tokens_, operands_);
    if (response.cells().empty()) tokens_.reject(first, "the response must name a column");
    formula_.response = {
        response.is_cell() ? scope_.name(response.cell()) : tokens_.text_from(first),
        std::move(response)};
    tokens_.expect("~");
    formula_.terms = take_sum();
    for (const Term& term : formula_.terms) {
      if (term.size() == 1 && formula_.factors[term[0]].label == formula_.response.label)
        tokens_.reject(first, "the response is among the predictors too");
    }
    std::ranges::stable_sort(formula_.terms, {}, &Term::size);
    for (bool more = tokens_.take("|"); more; more = tokens_.take("+")) take_grouping();
    if (tokens_.is_at("|"))
      tokens_.reject(tokens_.peek(), "join effects with +; instruments are not supported");
    if (tokens_.peek().kind != Token::Kind::end)
      tokens_.reject(tokens_.peek(),
                     "expected + or the end; put a name with spaces or signs in `backticks`");
    return std::move(formula_);
  }

 private:
  std::size_t look_up(const Token& name, Column::Role role) const {
    if (name.kind != Token::Kind::name) tokens_.reject(name, "expected a column");
    try {
      return scope_.cell(name.text, role);
    } catch (const FileError& error) {
      tokens_.reject(name, error.what());
    }
  }

  void require_few(std::size_t terms) const {
    if (terms > limits::formula_terms)
      tokens_.reject(tokens_.peek(), concat("the terms before this are more than the limit of ",
                                            limits::formula_terms));
  }

  [[nodiscard]] Terms sum_of(Terms left, const Terms& right) const {
    std::set<Term> known(left.begin(), left.end());
    for (const Term& term : right) {
      if (known.insert(term).second) left.push_back(term);
    }
    require_few(left.size());
    return left;
  }

  [[nodiscard]] Terms product_of(const Terms& left, const Terms& right) const {
    constexpr std::size_t repeats = 8;  // of one term, which a power makes
    require_few(left.size() * right.size() / repeats);
    Terms products;
    for (const Term& a : left) {
      for (const Term& b : right)
        std::ranges::set_union(a, b, std::back_inserter(products.emplace_back()));
    }
    return sum_of({}, products);
  }

  Terms take_sum() {
    const Tokens::Nesting nesting(tokens_);
    Terms terms;
    do {
      const bool removed = tokens_.take("-");
      const Token& first = tokens_.peek();
      if (first.kind == Token::Kind::number && (first.text == "0" || first.text == "1")) {
        if (brackets_ > 0) tokens_.reject(first, "the intercept goes outside all brackets");
        formula_.intercept = (tokens_.next().text == "1") != removed;
        continue;
      }
      const Terms operand = take_crossing();
      if (removed) {
        std::erase_if(terms,
                      [&](const Term& term) { return std::ranges::count(operand, term) > 0; });
      } else {
        terms = sum_of(std::move(terms), operand);
      }
    } while (tokens_.take("+") || tokens_.is_at("-"));
    return terms;
  }

  // a*b is a + b + a:b, and (a + b)/c is a + b + a:b:c.
  Terms take_crossing() {
    Terms terms = take_interaction();
    while (tokens_.is_at("*") || tokens_.is_at("/")) {
      const bool nested = tokens_.next().text == "/";
      const Terms right = take_interaction();
      Terms all{Term()};
      for (const Term& term : terms) all = product_of(all, {term});
      terms = nested ? sum_of(terms, product_of(all, right))
                     : sum_of(sum_of(terms, right), product_of(terms, right));
    }
    return terms;
  }

  Terms take_interaction() {
    Terms terms = take_power();
    while (tokens_.take(":")) terms = product_of(terms, take_power());
    return terms;
  }

  // R reads x^2 as x, and fixest as its square, so neither is guessed.
  Terms take_power() {
    Terms base = take_atom();
    if (!tokens_.is_at("^") && !tokens_.is_at("**")) return base;
    if (base.size() < 2) tokens_.reject(tokens_.peek(), "write the power of a column as I(x^2)");
    tokens_.next();
    const std::size_t degree = parse_count(tokens_.peek().text).value_or(0);
    if (degree == 0) tokens_.reject(tokens_.peek(), "expected the most factors in an interaction");
    tokens_.next();
    Terms terms = base;
    for (std::size_t k = 1; k < std::min(degree, base.size()); ++k) terms = product_of(terms, base);
    return terms;
  }

  Terms take_atom() {
    if (tokens_.take("(")) {
      ++brackets_;
      Terms terms = take_sum();
      --brackets_;
      tokens_.expect(")");
      return terms;
    }
    if (tokens_.take(".")) {
      Terms terms;
      for (const std::size_t cell : scope_.others())
        terms.push_back(term_of({scope_.name(cell), Expression(cell)}));
      return terms;
    }
    const Token& first = tokens_.peek();
    if (!tokens_.is_at_call()) {
      const std::size_t cell = look_up(tokens_.next(), Column::Role::named_predictor);
      return {term_of({scope_.name(cell), Expression(cell)})};
    }
    if (is_at_category()) return {take_category()};
    Expression value = Expression::parse_operand(tokens_, operands_);
    return {term_of({tokens_.text_from(first), std::move(value)})};
  }

  [[nodiscard]] bool is_at_category() const {
    const std::string_view name = tokens_.peek().text;
    return tokens_.is_at_call() &&
           (is_one_of(name, {"factor", "as.factor", "relevel", "c"}) || name == "i");
  }

  Term take_category() {
    tokens_.next();
    tokens_.expect("(");
    const Tokens::Nesting nesting(tokens_);
    Term term;
    if (is_at_category()) {
      term = take_category();
    } else {
      const std::size_t cell = look_up(tokens_.next(), Column::Role::categorical);
      term = term_of({scope_.name(cell), Expression(cell)});
    }
    Factor& factor = formula_.factors[term[0]];
    factor.numeric_order = true;
    if (tokens_.take(",")) {
      if (tokens_.peek().text != "ref") tokens_.reject(tokens_.peek(), "expected ref = LEVEL");
      tokens_.next();
      tokens_.expect("=");
      const bool minus = tokens_.take("-");
      if (tokens_.peek().kind >= Token::Kind::symbol)
        tokens_.reject(tokens_.peek(), "expected a level");
      factor.baseline = concat(minus ? "-" : "", tokens_.next().text);
    }
    tokens_.expect(")");
    return term;
  }

  Term term_of(Factor factor) {
    const std::string key = factor.value.is_cell() ? concat(factor.value.cell()) : factor.label;
    const auto [found, is_new] = numbers_.try_emplace(key, formula_.factors.size());
    if (is_new) formula_.factors.push_back(std::move(factor));
    return {found->second};
  }

  // fixest writes a^b for the pairs of their levels.
  void take_grouping() {
    Grouping& grouping = formula_.absorbed.emplace_back();
    do {
      grouping.cells.push_back(look_up(tokens_.next(), Column::Role::group));
      grouping.label +=
          concat(grouping.label.empty() ? "" : "^", scope_.name(grouping.cells.back()));
    } while (tokens_.take("^"));
  }

  Tokens tokens_;
  const Scope& scope_;
  const Expression::Lookup operands_ = [this](const Token& name) {
    return look_up(name, Column::Role::operand);
  };
  Formula formula_;
  std::size_t brackets_ = 0;
  /// The number of each factor, by its cell or its text.
  std::map<std::string, std::size_t> numbers_;
};

}  // namespace

Formula parse_formula(std::string_view text, const Scope& scope) {
  return FormulaParser(text, scope).parse();
}

Outline outline_of(std::string_view text) {
  std::vector<std::string> names;
  const auto cell = [&](std::string_view name, Column::Role) -> std::size_t {
    if (std::ranges::count(names, name) == 0) names.emplace_back(name);
    return std::ranges::find(names, name) - names.begin();
  };
  // Two columns stand in for the others, so that .^2 is well formed.
  const auto others = [&] { return std::vector{cell(".", {}), cell("..", {})}; };
  const Formula formula =
      parse_formula(text, {cell, [&](std::size_t j) { return names[j]; }, others});
  Outline outline;
  for (const std::size_t j : formula.response.value.cells()) outline.response.push_back(names[j]);
  for (const Grouping& grouping : formula.absorbed) {
    for (const std::size_t j : grouping.cells) outline.absorbed.push_back(names[j]);
  }
  return outline;
}

}  // namespace fit
