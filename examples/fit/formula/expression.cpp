#include "fit/formula/expression.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

struct Function {
  std::string_view name;
  double (*apply)(double);
};

constexpr Function functions[] = {{"I", [](double x) { return x; }},
                                  {"as.numeric", [](double x) { return x; }},
                                  {"log", [](double x) { return std::log(x); }},
                                  {"log2", [](double x) { return std::log2(x); }},
                                  {"log10", [](double x) { return std::log10(x); }},
                                  {"log1p", [](double x) { return std::log1p(x); }},
                                  {"exp", [](double x) { return std::exp(x); }},
                                  {"sqrt", [](double x) { return std::sqrt(x); }},
                                  {"abs", [](double x) { return std::abs(x); }},
                                  {"sin", [](double x) { return std::sin(x); }},
                                  {"cos", [](double x) { return std::cos(x); }}};

struct Constant {
  std::string_view name;
  double value;
};

constexpr Constant constants[] = {{"TRUE", 1}, {"FALSE", 0}, {"pi", std::numbers::pi}};

/// From the loosest to the tightest. Those up to `comparison` give TRUE or FALSE.
enum class Precedence { either, both, negation, comparison, sum, product, membership, sign, power };

struct Operator {
  std::string_view symbol;
  Precedence precedence;
  double (*apply)(double, double);
};

constexpr Operator operators[] = {
    {"|", Precedence::either, [](double x, double y) { return x != 0 || y != 0 ? 1.0 : 0.0; }},
    {"&", Precedence::both, [](double x, double y) { return x != 0 && y != 0 ? 1.0 : 0.0; }},
    {"<", Precedence::comparison, [](double x, double y) { return x < y ? 1.0 : 0.0; }},
    {">", Precedence::comparison, [](double x, double y) { return x > y ? 1.0 : 0.0; }},
    {"<=", Precedence::comparison, [](double x, double y) { return x <= y ? 1.0 : 0.0; }},
    {">=", Precedence::comparison, [](double x, double y) { return x >= y ? 1.0 : 0.0; }},
    {"==", Precedence::comparison, [](double x, double y) { return x == y ? 1.0 : 0.0; }},
    {"!=", Precedence::comparison, [](double x, double y) { return x != y ? 1.0 : 0.0; }},
    {"+", Precedence::sum, [](double x, double y) { return x + y; }},
    {"-", Precedence::sum, [](double x, double y) { return x - y; }},
    {"*", Precedence::product, [](double x, double y) { return x * y; }},
    {"/", Precedence::product, [](double x, double y) { return x / y; }},
    {"%in%", Precedence::membership, nullptr},
    {"^", Precedence::power, [](double x, double y) { return std::pow(x, y); }},
    {"**", Precedence::power, [](double x, double y) { return std::pow(x, y); }}};

/// Powers group from the right, and the others from the left.
Precedence of_right_operand(Precedence own) {
  return own == Precedence::power ? own : static_cast<Precedence>(static_cast<int>(own) + 1);
}

constexpr std::string_view misplaced_text =
    "text in quotes can only be compared with a column, by ==, != or %in%";

}  // namespace

/// By precedence climbing.
class Expression::Parser {
 public:
  Parser(Tokens& tokens, const Scope& scope) : tokens_(tokens), scope_(scope) {
    result.steps_.clear();
  }

  Expression result;

  void take_operations(Precedence least = Precedence::either) {
    const Tokens::Nesting nesting(tokens_);
    bool has_compared = least <= Precedence::comparison && take_comparison_with_text();
    if (!has_compared) take_prefixed_operand();
    for (;;) {
      const auto* const found = std::ranges::find_if(
          operators, [&](const Operator& o) { return tokens_.is_at(o.symbol); });
      if (found == std::end(operators) || found->precedence < least) return;
      // Read from the left, 1 < x < 3 would always be true.
      if (has_compared && found->precedence >= Precedence::comparison)
        tokens_.reject(tokens_.peek(),
                       "this cannot follow a comparison; put that in brackets, or join two with &");
      has_compared = found->precedence == Precedence::comparison;
      tokens_.next();
      if (found->precedence == Precedence::membership) {
        take_set_of_numbers();
      } else {
        take_operations(of_right_operand(found->precedence));
        add({.binary = found->apply, .is_logical = found->precedence <= Precedence::comparison});
      }
    }
  }

  void take_operand() {
    if (tokens_.is_at_call()) return take_call();
    if (tokens_.take("(")) {
      take_operations();
      return tokens_.expect(")");
    }
    if (is_at_set_of_words()) {
      const Token& name = tokens_.next();
      tokens_.next();
      return add_level_test(name, take_level_names(tokens_));
    }
    const Token& token = tokens_.next();
    if (token.kind == Token::Kind::name) {
      add_name(token);
    } else if (token.kind == Token::Kind::number) {
      add({.constant = plain_number_or_nan(token.text)});
    } else {
      tokens_.reject(token, token.kind == Token::Kind::string ? misplaced_text
                                                              : "expected a column or a number");
    }
  }

 private:
  void add(Step step) { result.steps_.push_back(std::move(step)); }

  void add_negation() {
    add({.unary = [](double x) { return x == 0 ? 1.0 : 0.0; }, .is_logical = true});
  }

  void add_name(const Token& name) {
    const auto* const found = std::ranges::find(constants, name.text, &Constant::name);
    if (found != std::end(constants) && !scope_.has(name.text))
      return add({.constant = found->value});
    add({.cell = scope_.look_up(tokens_, name, Column::Role::operand)});
  }

  void add_level_test(const Token& name, LevelNames levels) {
    add({.cell = scope_.look_up(tokens_, name, Column::Role::group),
         .is_logical = true,
         .reads_level = true,
         .levels = std::move(levels)});
  }

  void take_prefixed_operand() {
    if (tokens_.take("!")) {
      take_operations(Precedence::negation);
      add_negation();
    } else if (tokens_.is_at("-") || tokens_.is_at("+")) {
      const double sign = tokens_.next().text == "-" ? -1 : 1;
      take_operations(Precedence::sign);
      add({.unary = [sign](double x) { return sign * x; }});
    } else {
      take_operand();
    }
  }

  // g == 'a' or 'a' == g, and the same with !=.
  bool take_comparison_with_text() {
    const bool differs = tokens_.is_at("!=", 1);
    if (!differs && !tokens_.is_at("==", 1)) return false;
    const bool text_first = tokens_.peek().kind == Token::Kind::string;
    const Token& name = tokens_.peek(text_first ? 2 : 0);
    const Token& text = tokens_.peek(text_first ? 0 : 2);
    if (name.kind != Token::Kind::name || text.kind != Token::Kind::string) return false;
    for (int k = 0; k < 3; ++k) tokens_.next();
    add_level_test(name, {{std::string(text.text)}});
    if (differs) add_negation();
    return true;
  }

  // g %in% 'a' or g %in% c('a', …).
  [[nodiscard]] bool is_at_set_of_words() const {
    return tokens_.is_at("%in%", 1) &&
           tokens_.peek(tokens_.is_at("(", 3) ? 4 : 2).kind == Token::Kind::string;
  }

  void take_set_of_numbers() {
    const Token& first = tokens_.peek();
    const LevelNames set = take_level_names(tokens_);
    if (!std::ranges::all_of(set, [](const LevelName& item) { return item.least.has_value(); }))
      tokens_.reject(first, "%in% takes numbers, or after the name of a column words in quotes");
    const auto is_member = [set](double x) {
      return std::ranges::any_of(set, [&](const LevelName& item) { return item.covers(x); });
    };
    add({.unary = is_member, .is_logical = true});
  }

  void take_call() {
    const Token& name = tokens_.next();
    const auto* const found = std::ranges::find(functions, name.text, &Function::name);
    if (found == std::end(functions)) {
      std::string known;
      for (const Function& function : functions) known += concat(function.name, ", ");
      tokens_.reject(name, concat("there is no function ", shown(name.text), " here; there are ",
                                  known, "and for a whole term factor, relevel, i and poly"));
    }
    tokens_.expect("(");
    take_operations();
    if (tokens_.is_at(","))
      tokens_.reject(tokens_.peek(), concat(name.text, "() takes one argument here"));
    tokens_.expect(")");
    add({.unary = found->apply, .is_identity = name.text == "I"});
  }

  Tokens& tokens_;
  const Scope& scope_;
};

Expression Expression::parse(Tokens& tokens, const Scope& scope) {
  Parser parser(tokens, scope);
  parser.take_operations();
  return std::move(parser.result);
}

Expression Expression::parse_operand(Tokens& tokens, const Scope& scope) {
  Parser parser(tokens, scope);
  parser.take_operand();
  return std::move(parser.result);
}

Expression Expression::by_level(std::size_t cell, std::vector<double> values) {
  Expression expression(cell);
  expression.steps_[0].reads_level = true;
  expression.steps_[0].level_values = std::move(values);
  return expression;
}

Expression Expression::then(std::function<double(double)> function) const {
  Expression longer = *this;
  longer.steps_.push_back({.unary = std::move(function)});
  return longer;
}

void Expression::bind(const std::vector<Column>& columns) {
  for (Step& step : steps_) {
    if (!step.cell) continue;
    const Column& column = columns[*step.cell];
    step.is_logical = step.is_logical || column.holds_truths();
    if (step.levels.empty()) continue;
    std::vector<std::size_t> all(column.levels().size());
    std::iota(all.begin(), all.end(), 0);
    step.level_values.assign(all.size(), 0);
    for (const LevelName& name : step.levels) {
      const std::vector<std::size_t> found = name.find(column, all);
      // A column with no values leaves no row, which is the better thing to report.
      if (found.empty() && !all.empty()) {
        fail("--formula: ", shown(name.text), " is not a level of column ", shown(column.name()),
             ", as ", shown(column.levels()[0].text), " is");
      }
      for (const std::size_t level : found) step.level_values[level] = 1;
    }
  }
}

bool Expression::is_logical() const {
  return std::find_if_not(steps_.rbegin(), steps_.rend(),
                          [](const Step& step) { return step.is_identity; })
      ->is_logical;
}

double Expression::Step::load(const double* cells) const {
  if (!cell) return constant;
  const double value = cells[*cell];
  if (!reads_level || cell::is_empty(value)) return value;
  // New rows may have levels that came after bind().
  return cell::level(value) < level_values.size() ? level_values[cell::level(value)] : 0;
}

double Expression::evaluate(const double* cells) const {
  std::array<double, limits::formula_depth + 1> stack;  // Each level of nesting holds one value.
  std::size_t size = 0;
  for (const Step& step : steps_) {
    double value = step.load(cells);
    if (step.unary) value = step.unary(stack[--size]);
    if (step.binary != nullptr) {
      size -= 2;
      value = step.binary(stack[size], stack[size + 1]);
    }
    if (!std::isfinite(value)) return value;
    stack[size++] = value;
  }
  return stack[0];
}

std::vector<std::size_t> Expression::cells() const {
  std::vector<std::size_t> all;
  for (const Step& step : steps_) {
    if (step.cell) all.push_back(*step.cell);
  }
  return all;
}

}  // namespace fit
