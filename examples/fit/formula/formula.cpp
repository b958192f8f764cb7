#include "fit/formula/formula.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <set>
#include <utility>

#include "fit/formula/unsupported.hpp"
#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

/// In the order of their first mention.
using Terms = std::vector<Term>;

/// From the loosest operators to the tightest: + and -; * and /; %in%; :; and ^.
class FormulaParser {
 public:
  FormulaParser(std::string_view text, const Scope& scope) : tokens_(text), scope_(scope) {}

  Formula parse() {
    reject_unsupported(tokens_);
    const Token& first = tokens_.peek();
    formula_.response = take_response();
    tokens_.expect("~");
    formula_.terms = take_sum();
    for (const Term& term : formula_.terms) {
      if (term.size() == 1 && formula_.factors[term[0]].label == formula_.response.label)
        tokens_.reject(first, "the response is among the predictors too");
    }
    std::ranges::stable_sort(formula_.terms, {},
                             [&](const Term& term) { return formula_.order_of(term); });
    if (tokens_.take("|")) take_effects();
    reject_comparison();
    if (tokens_.peek().kind != Token::Kind::end)
      tokens_.reject(tokens_.peek(),
                     "expected + or the end; put a name with spaces or signs in `backticks`");
    return std::move(formula_);
  }

 private:
  Factor take_response() {
    if (is_at_category(tokens_)) return take_factors(tokens_, scope_)[0];
    const Token& first = tokens_.peek();
    Expression response = Expression::parse(tokens_, scope_);
    if (response.cells().empty()) tokens_.reject(first, "the response must name a column");
    return {response.is_cell() ? scope_.name(response.cell()) : tokens_.text_from(first),
            std::move(response)};
  }

  [[noreturn]] void reject_offset(const Token& token) const {
    tokens_.reject(token,
                   "an offset is a term of its own, which + adds before any | and outside all "
                   "brackets; offset(-z) subtracts z");
  }

  // As in R, one that is written twice counts once.
  void take_offset() {
    const Token& first = tokens_.next();
    tokens_.expect("(");
    Expression value = Expression::parse(tokens_, scope_);
    tokens_.expect(")");
    for (const std::string_view symbol : {":", "*", "/", "^", "**", "%in%"}) {
      if (tokens_.is_at(symbol)) reject_offset(first);
    }
    std::string label = tokens_.text_from(first);
    if (std::ranges::count(formula_.offsets, label, &Factor::label) == 0)
      formula_.offsets.push_back({std::move(label), std::move(value)});
  }

  void reject_comparison() const {
    for (const std::string_view symbol : {"<", ">", "<=", ">=", "==", "!=", "&", "!"}) {
      if (tokens_.is_at(symbol))
        tokens_.reject(tokens_.peek(), "write a comparison within I(), as in I(x > 3)");
    }
  }

  [[nodiscard]] bool is_at_zero_or_one() const {
    const Token& token = tokens_.peek();
    return token.kind == Token::Kind::number && (token.text == "0" || token.text == "1");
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

  [[nodiscard]] Terms product_of_all(const Terms& terms) const {
    Terms all{Term()};
    for (const Term& term : terms) all = product_of(all, {term});
    return all;
  }

  Terms take_sum() {
    const Tokens::Nesting nesting(tokens_);
    Terms terms;
    tokens_.take("+");
    do {
      const bool removed = tokens_.take("-");
      const Token& first = tokens_.peek();
      if (is_at_zero_or_one()) {
        if (brackets_ > 0) tokens_.reject(first, "the intercept goes outside all brackets");
        formula_.intercept = (tokens_.next().text == "1") != removed;
        continue;
      }
      if (tokens_.is_at_call("offset") && !removed && brackets_ == 0) {
        take_offset();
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
    Terms terms = take_nesting();
    while (tokens_.is_at("*") || tokens_.is_at("/")) {
      const bool nested = tokens_.next().text == "/";
      const Terms right = take_nesting();
      terms = nested ? sum_of(terms, product_of(product_of_all(terms), right))
                     : sum_of(sum_of(terms, right), product_of(terms, right));
    }
    return terms;
  }

  // a %in% (b + c) is a:b:c.
  Terms take_nesting() {
    Terms terms = take_interaction();
    while (tokens_.take("%in%")) terms = product_of(terms, product_of_all(take_interaction()));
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
      reject_comparison();
      tokens_.expect(")");
      return terms;
    }
    if (tokens_.take(".")) {
      Terms terms;
      for (const std::size_t cell : scope_.others())
        terms.push_back({number_of(concat(cell), {scope_.name(cell), Expression(cell)})});
      return terms;
    }
    reject_comparison();
    const Token& first = tokens_.peek();
    if (tokens_.is_at_call("offset")) reject_offset(first);
    Term term;
    for (Factor& factor : take_factors(tokens_, scope_)) {
      // A column may be spelled in several ways, but each call with arguments is a factor of its
      // own: i(g, ref = 1) must not change the g of another term.
      const bool is_plain = factor.value.is_cell() && factor.baselines.empty() &&
                            !factor.selection && !factor.polynomial;
      const std::string key = is_plain ? concat(factor.value.cell())
                                       : concat(tokens_.text_from(first), " ", term.size());
      term.push_back(number_of(key, std::move(factor)));
    }
    return {term};
  }

  std::size_t number_of(const std::string& key, Factor factor) {
    const auto [found, is_new] = numbers_.try_emplace(key, formula_.factors.size());
    if (is_new) {
      formula_.factors.push_back(std::move(factor));
    } else if (factor.is_declared_category) {
      formula_.factors[found->second].is_declared_category = true;
    }
    return found->second;
  }

  // As in fixest, 0 and 1 stand for no effect.
  void take_effects() {
    do {
      if (is_at_zero_or_one()) {
        tokens_.next();
      } else {
        take_grouping();
      }
    } while (tokens_.take("+"));
    if (tokens_.is_at("|"))
      tokens_.reject(tokens_.peek(),
                     "join effects with +; a third part, for instrumental variables or clusters, "
                     "is not supported (see --cluster)");
    if (tokens_.is_at(":") || tokens_.is_at("*") || tokens_.is_at("/"))
      tokens_.reject(tokens_.peek(),
                     "write a^b for an effect for each pair of levels; varying slopes are not "
                     "supported among the effects");
    if (tokens_.is_at("-"))
      tokens_.reject(tokens_.peek(), "nothing can be taken out of the effects");
  }

  // fixest writes a^b for the pairs of their levels.
  void take_grouping() {
    Grouping& grouping = formula_.absorbed.emplace_back();
    do {
      grouping.cells.push_back(take_group_column());
      grouping.label +=
          concat(grouping.label.empty() ? "" : "^", scope_.name(grouping.cells.back()));
    } while (tokens_.take("^"));
  }

  std::size_t take_group_column() {
    if (tokens_.is_at_call("offset")) reject_offset(tokens_.peek());
    const bool is_wrapped = is_at_category(tokens_);
    if (is_wrapped) {
      tokens_.next();
      tokens_.expect("(");
    }
    if (tokens_.is_at_call())
      tokens_.reject(tokens_.peek(),
                     "effects of a computed value are not supported; add it to the table");
    const std::size_t cell = scope_.look_up(tokens_, tokens_.next(), Column::Role::group);
    if (is_wrapped) tokens_.expect(")");
    return cell;
  }

  Tokens tokens_;
  const Scope& scope_;
  Formula formula_;
  std::size_t brackets_ = 0;
  /// The number of each factor, by its cell or its text.
  std::map<std::string, std::size_t> numbers_;
};

}  // namespace

std::size_t Formula::order_of(const Term& term) const {
  return std::ranges::count_if(term, [&](std::size_t f) {
    return !factors[f].selection || !factors[f].selection->is_second_argument;
  });
}

bool Formula::has_i(const Term& term) const {
  return std::ranges::any_of(term, [&](std::size_t f) { return factors[f].selection.has_value(); });
}

std::set<std::size_t> Formula::factors_in_use() const {
  std::set<std::size_t> all;
  for (const Term& term : terms) all.insert(term.begin(), term.end());
  return all;
}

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
  const auto name = [&](std::size_t j) { return names[j]; };
  const Formula formula =
      parse_formula(text, {cell, name, others, [](std::string_view) { return true; }});
  Outline outline;
  for (const std::size_t j : formula.response.value.cells()) outline.response.push_back(names[j]);
  for (const Grouping& grouping : formula.absorbed) {
    for (const std::size_t j : grouping.cells) outline.absorbed.push_back(names[j]);
  }
  outline.has_offset = !formula.offsets.empty();
  return outline;
}

}  // namespace fit
