#include "fit/table/amount.hpp"

#include <algorithm>

#include "fit/input/unicode.hpp"

namespace fit {
namespace {

constexpr std::string_view currency_signs[] = {"$", "€", "£", "¥", "￥", "₹", "₩",  "₽", "₺",
                                               "₪", "₴", "₫", "฿", "₱",  "₦", "円", "元"};
constexpr std::string_view currency_words[] = {
    "USD", "EUR", "GBP", "JPY", "CHF", "CNY", "CAD", "AUD", "NZD", "INR", "BRL",
    "MXN", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "RUB", "ZAR", "KRW", "HKD",
    "SGD", "kr",  "kr.", "Fr.", "zł",  "Kč",  "Ft",  "Rs",  "Rs.", "Rp"};
constexpr std::string_view minus_signs[] = {"-", "\u2212"};

/// A sign may have a country before it, as in R$ and US$. A word must stand apart from the number,
/// or PLN3 would not be a label. `padded` has the spaces between the two.
bool is_currency(std::string_view padded) {
  constexpr std::size_t longest_country = 2;
  const std::string_view text = trimmed(padded);
  const auto letters =
      std::find_if(text.begin(), text.end(), [](char c) { return c < 'A' || c > 'Z'; }) -
      text.begin();
  const std::string_view sign = text.substr(std::min<std::size_t>(letters, longest_country));
  return std::ranges::count(currency_signs, sign) > 0 ||
         (text.size() < padded.size() && std::ranges::count(currency_words, text) > 0);
}

bool take_minus(std::string_view& text) {
  for (const std::string_view minus : minus_signs) {
    if (!text.starts_with(minus)) continue;
    text.remove_prefix(minus.size());
    return true;
  }
  return false;
}

void take_brackets(Amount& amount) {
  std::string_view& text = amount.digits;
  if (amount.negative || !text.starts_with('(') || !text.ends_with(')')) return;
  text = trimmed(text.substr(1, text.size() - 2));
  amount.negative = amount.bracketed = true;
}

/// A unit ends, or starts, within this many bytes of the edge of its cell.
constexpr std::size_t longest_unit = 8;

bool take_prefix(Amount& amount) {
  std::string_view text = amount.digits;
  const bool minus = !amount.negative && take_minus(text);
  for (std::size_t size = std::min(longest_unit, text.size()); size > 0; --size) {
    if (!is_currency(text.substr(0, size)) || trimmed(text.substr(size)).empty()) continue;
    amount = {trimmed(text.substr(size)), trimmed(text.substr(0, size)), amount.negative || minus,
              amount.bracketed};
    return true;
  }
  return false;
}

void take_suffix(Amount& amount) {
  const std::string_view text = amount.digits;
  for (std::size_t size = std::min(longest_unit, text.size()); size > 0; --size) {
    const std::string_view end = text.substr(text.size() - size);
    if (end != "%" && !is_currency(end)) continue;
    amount.unit = trimmed(end);
    amount.digits = trimmed(text.substr(0, text.size() - size));
    return;
  }
}

}  // namespace

bool is_dash(std::string_view cell) {
  return cell == "-" || cell == "\u2212" || cell == "\u2013" || cell == "\u2014";
}

Amount split_amount(std::string_view cell) {
  Amount amount{cell};
  if (cell.find_first_not_of("0123456789.,-+eE") == npos) return amount;
  take_brackets(amount);
  if (!take_prefix(amount)) take_suffix(amount);
  take_brackets(amount);
  if (amount.is_accounting() && is_dash(amount.digits)) amount.digits = "0";
  std::string_view digits = amount.digits;
  const bool two_signs = amount.negative && take_minus(digits);
  return two_signs ? Amount{cell} : amount;
}

}  // namespace fit
