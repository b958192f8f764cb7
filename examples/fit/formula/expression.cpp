#include "fit/formula/expression.hpp"

#include <algorithm>
#include <array>
#include <cmath>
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
                                  {"log", [](double x) { return std::log(x); }},
                                  {"log2", [](double x) { return std::log2(x); }},
                                  {"log10", [](double x) { return std::log10(x); }},
                                  {"log1p", [](double x) { return std::log1p(x); }},
                                  {"exp", [](double x) { return std::exp(x); }},
                                  {"sqrt", [](double x) { return std::sqrt(x); }},
                                  {"abs", [](double x) { return std::abs(x); }},
                                  {"sin", [](double x) { return std::sin(x); }},
                                  {"cos", [](double x) { return std::cos(x); }}};

struct Operator {
  std::string_view symbol;
  int precedence;
  double (*apply)(double, double);
};

/// A sign binds less tightly than a power alone.
constexpr int sign_precedence = 3;
constexpr int power_precedence = 4;

constexpr Operator operators[] = {
    {"<", 0, [](double x, double y) { return x < y ? 1.0 : 0.0; }},
    {">", 0, [](double x, double y) { return x > y ? 1.0 : 0.0; }},
    {"<=", 0, [](double x, double y) { return x <= y ? 1.0 : 0.0; }},
    {">=", 0, [](double x, double y) { return x >= y ? 1.0 : 0.0; }},
    {"==", 0, [](double x, double y) { return x == y ? 1.0 : 0.0; }},
    {"!=", 0, [](double x, double y) { return x != y ? 1.0 : 0.0; }},
    {"+", 1, [](double x, double y) { return x + y; }},
    {"-", 1, [](double x, double y) { return x - y; }},
    {"*", 2, [](double x, double y) { return x * y; }},
    {"/", 2, [](double x, double y) { return x / y; }},
    {"^", power_precedence, [](double x, double y) { return std::pow(x, y); }},
    {"**", power_precedence, [](double x, double y) { return std::pow(x, y); }}};

}  // namespace

/// By precedence climbing.
class Expression::Parser {
 public:
  Parser(Tokens& tokens, const Lookup& lookup) : tokens_(tokens), lookup_(lookup) {
    result.steps_.clear();
  }

  Expression result;

  void take_operations(int least_precedence) {
    const Tokens::Nesting nesting(tokens_);
    if (tokens_.take("-")) {
      take_operations(sign_precedence);
      result.steps_.push_back({.unary = [](double x) { return -x; }});
    } else {
      take_operand();
    }
    for (;;) {
      const auto* const found = std::ranges::find_if(
          operators, [&](const Operator& o) { return tokens_.is_at(o.symbol); });
      if (found == std::end(operators) || found->precedence < least_precedence) return;
      tokens_.next();
      // Powers group from the right, and the others from the left.
      take_operations(std::min(found->precedence + 1, power_precedence));
      result.steps_.push_back({.binary = found->apply, .compares = found->precedence == 0});
    }
  }

  void take_operand() {
    if (tokens_.is_at_call()) return take_call();
    if (tokens_.take("(")) {
      take_operations(0);
      return tokens_.expect(")");
    }
    const Token& token = tokens_.next();
    if (token.kind == Token::Kind::name) {
      result.steps_.push_back({.cell = lookup_(token)});
    } else if (token.kind == Token::Kind::number) {
      result.steps_.push_back({.constant = plain_number_or_nan(token.text)});
    } else {
      tokens_.reject(token, "expected a column or a number");
    }
  }

 private:
  void take_call() {
    const Token& name = tokens_.next();
    const auto* const found = std::ranges::find(functions, name.text, &Function::name);
    if (found == std::end(functions)) {
      std::string known;
      for (const Function& function : functions) known += concat(function.name, ", ");
      tokens_.reject(name, concat("there is no function ", shown(name.text), " here; there are ",
                                  known, "and for a whole term factor"));
    }
    take_operand();
    result.steps_.push_back(
        {.unary = found->apply, .compares = name.text == "I" && result.is_logical()});
  }

  Tokens& tokens_;
  const Lookup& lookup_;
};

Expression Expression::parse(Tokens& tokens, const Lookup& lookup) {
  Parser parser(tokens, lookup);
  parser.take_operations(0);
  return std::move(parser.result);
}

Expression Expression::parse_operand(Tokens& tokens, const Lookup& lookup) {
  Parser parser(tokens, lookup);
  parser.take_operand();
  return std::move(parser.result);
}

double Expression::evaluate(const double* cells) const {
  std::array<double, limits::formula_depth + 1> stack;  // Each level of nesting holds one value.
  std::size_t size = 0;
  for (const Step& step : steps_) {
    double value = step.cell ? cells[*step.cell] : step.constant;
    if (step.unary != nullptr) value = step.unary(stack[--size]);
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
