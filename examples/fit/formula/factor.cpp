#include "fit/formula/factor.hpp"

#include <algorithm>
#include <initializer_list>
#include <set>
#include <utility>

#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/table/cell.hpp"

namespace fit {
namespace {

/// Each degree costs a pass over the rows, and no data determine many more in double precision.
constexpr std::size_t highest_degree = 30;

class FactorParser {
 public:
  FactorParser(Tokens& tokens, const Scope& scope) : tokens_(tokens), scope_(scope) {}

  std::vector<Factor> take() {
    if (tokens_.is_at_call("i")) return take_i();
    if (tokens_.is_at_call("poly")) return {take_poly()};
    if (is_at_category(tokens_)) return {take_category()};
    if (!tokens_.is_at_call()) return {column(tokens_.next(), Column::Role::named_predictor)};
    const Token& first = tokens_.peek();
    Expression value = Expression::parse_operand(tokens_, scope_);
    return {{tokens_.text_from(first), std::move(value)}};
  }

 private:
  /// The parameters of a call that have an argument so far.
  using Given = std::set<std::string_view>;

  [[nodiscard]] Factor column(const Token& name, Column::Role role) const {
    const std::size_t cell = scope_.look_up(tokens_, name, role);
    return {scope_.name(cell), Expression(cell), role == Column::Role::categorical};
  }

  [[nodiscard]] bool argument_ends(std::size_t ahead) const {
    return tokens_.is_at(",", ahead) || tokens_.is_at(")", ahead);
  }

  void open_call() {
    tokens_.next();
    tokens_.expect("(");
  }

  // Takes "name =" if that comes next, and returns the parameter that the argument is for. One
  // without a name is for the first that is still free.
  std::string_view take_parameter(std::initializer_list<std::string_view> parameters, Given& given,
                                  std::string_view usage) {
    const Token& first = tokens_.peek();
    const bool is_named = tokens_.is_at("=", 1);
    const auto* const found = std::ranges::find_if(parameters, [&](std::string_view parameter) {
      return !given.contains(parameter) && (!is_named || parameter == first.text);
    });
    if (found == parameters.end()) {
      tokens_.reject(first, is_named && given.contains(first.text)
                                ? concat(shown(first.text), " is given twice")
                                : concat(is_named ? concat("the argument ", shown(first.text))
                                                  : "a further argument",
                                         " is not supported; ", usage));
    }
    if (is_named) {
      tokens_.next();
      tokens_.next();
    }
    given.insert(*found);
    return *found;
  }

  // A column to take for labels, alone or within factor().
  Factor take_labels() {
    const Tokens::Nesting nesting(tokens_);
    if (is_at_category(tokens_)) return take_category();
    const Token& first = tokens_.peek();
    if (tokens_.is_at_call("i")) {
      std::vector<Factor> factors = take_i();
      if (factors.size() == 1) return std::move(factors[0]);
    } else if (argument_ends(1) || tokens_.peek(1).kind != Token::Kind::symbol) {
      return column(tokens_.next(), Column::Role::categorical);
    }
    tokens_.reject(first,
                   "levels of a computed value are not supported; add it to the table as a "
                   "column, or write a comparison as I(x > 3)");
  }

  Factor take_category() {
    const bool is_relevel = tokens_.is_at_call("relevel");
    open_call();
    Factor factor = take_labels();
    for (Given given; tokens_.take(",");) {
      // In R, the second argument of factor() lists the levels, and that of C() gives contrasts.
      constexpr std::string_view usage = "choose the baseline with relevel(g, ref = LEVEL)";
      if (!is_relevel && !tokens_.is_at("=", 1))
        tokens_.reject(tokens_.peek(), concat("levels and contrasts cannot be listed; ", usage));
      take_parameter({"ref"}, given, usage);
      const Token& first = tokens_.peek();
      const LevelNames names = take_level_names(tokens_);
      if (names.size() > 1 || names[0].is_range())
        tokens_.reject(first, "a baseline is one level; i(g, ref = c(1, 2)) leaves out several");
      factor.baselines.push_back({names[0], is_relevel});
    }
    tokens_.expect(")");
    return factor;
  }

  std::vector<Factor> take_i() {
    open_call();
    std::vector<Factor> factors{take_labels()};
    Selection first = factors[0].selection.value_or(Selection());
    Selection second{.is_second_argument = true};
    for (Given given; tokens_.take(",");) {
      if (is_at_levels()) given.insert("var");  // fixest reads i(f, 2) as i(f, ref = 2).
      const std::string_view parameter =
          take_parameter({"var", "ref", "keep", "ref2", "keep2"}, given,
                         "i() takes a second column, ref for levels to leave out, keep, ref2 and "
                         "keep2");
      Selection& selection = parameter.ends_with('2') ? second : first;
      if (parameter == "var") {
        factors.push_back(take_second_argument());
      } else if (parameter == "ref" && is_at_true()) {
        selection.ref_is_first = true;
        tokens_.next();
      } else {
        (parameter.starts_with("ref") ? selection.ref : selection.keep) = take_level_names(tokens_);
      }
    }
    if (factors.size() == 1 && second.leaves_out_levels())
      tokens_.reject(tokens_.peek(), "ref2 and keep2 need a second column, as in i(f, i.g)");
    tokens_.expect(")");
    factors[0].selection = std::move(first);
    if (factors.size() > 1) factors[1].selection = std::move(second);
    return factors;
  }

  [[nodiscard]] bool is_at_true() const {
    return tokens_.peek().kind == Token::Kind::name && tokens_.peek().text == "TRUE";
  }

  [[nodiscard]] bool is_at_levels() const {
    const std::size_t start = tokens_.is_at("-") ? 1 : 0;
    const Token::Kind kind = tokens_.peek(start).kind;
    const bool is_literal =
        kind == Token::Kind::number || kind == Token::Kind::string || is_at_true();
    return tokens_.is_at_call("c") ||
           (is_literal && (argument_ends(start + 1) || tokens_.is_at(":", start + 1)));
  }

  Factor take_second_argument() {
    if (is_at_category(tokens_)) return take_category();
    const Token& first = tokens_.peek();
    if (first.kind != Token::Kind::name || !argument_ends(1)) {
      Expression value = Expression::parse(tokens_, scope_);
      return {tokens_.text_from(first), std::move(value)};
    }
    Token name = tokens_.next();
    if (!name.text.starts_with("i.") || scope_.has(name.text))
      return column(name, Column::Role::named_predictor);
    name.text.remove_prefix(2);
    return column(name, Column::Role::categorical);
  }

  Factor take_poly() {
    const Token& first = tokens_.peek();
    open_call();
    Expression value = Expression::parse(tokens_, scope_);
    Polynomial polynomial;
    for (Given given; tokens_.take(",");) {
      constexpr std::string_view usage = "poly() takes one column, a degree, and raw = TRUE";
      if (!tokens_.is_at("=", 1) && (!given.empty() || tokens_.peek().kind == Token::Kind::name))
        tokens_.reject(tokens_.peek(),
                       concat("polynomials in several columns are not supported; ", usage));
      const bool is_degree = take_parameter({"degree", "raw"}, given, usage) == "degree";
      const Token& argument = tokens_.next();
      if (is_degree) {
        polynomial.degree = parse_count(argument.text).value_or(0);
        if (polynomial.degree == 0 || polynomial.degree > highest_degree)
          tokens_.reject(argument, concat("expected a degree from 1 to ", highest_degree));
      } else {
        const std::optional<bool> raw = truth_value(argument.text);
        if (!raw) tokens_.reject(argument, "expected TRUE or FALSE");
        polynomial.raw = *raw;
      }
    }
    tokens_.expect(")");
    return {.label = tokens_.text_from(first), .value = std::move(value), .polynomial = polynomial};
  }

  Tokens& tokens_;
  const Scope& scope_;
};

}  // namespace

std::vector<Factor> take_factors(Tokens& tokens, const Scope& scope) {
  return FactorParser(tokens, scope).take();
}

bool is_at_category(const Tokens& tokens) {
  return tokens.is_at_call() &&
         is_one_of(tokens.peek().text, {"factor", "as.factor", "relevel", "c"});
}

}  // namespace fit
