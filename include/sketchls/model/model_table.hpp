// Printing a LinearModel.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <ostream>
#include <sketchls/model/linear_model.hpp>
#include <sstream>
#include <string>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI {

namespace detail {

/// In the locale of `out`, with that many digits.
template <Number T>
std::string cell(const std::ostream& out, T value, std::streamsize digits) {
  if (is_nan(static_cast<double>(std::real(value)))) return "-";
  std::ostringstream text;
  text.imbue(out.getloc());
  text.precision(digits);
  text << value;
  return text.str();
}

inline constexpr std::streamsize statistic_digits = 4;
inline constexpr std::streamsize all_digits = std::numeric_limits<double>::digits10;

inline std::string p_value_cell(const std::ostream& out, double p) {
  constexpr double least = 1e-300;
  return !is_nan(p) && p < least ? "<1e-300" : cell(out, p, statistic_digits);
}

inline std::size_t code_points(const std::string& utf8) {
  const auto starts_one = [](char byte) { return (static_cast<unsigned>(byte) & 0xC0U) != 0x80U; };
  return static_cast<std::size_t>(std::ranges::count_if(utf8, starts_one));
}

template <Number T>
std::string name_of(const LinearModel<T>& model, Index column) {
  return column < std::ssize(model.names) ? model.names[column]
                                          : "column " + std::to_string(column);
}

/// Why an estimate has no standard error, if it has none. The intercept comes after the columns.
template <Number T>
const char* remark_on(const LinearModel<T>& model, Index j) {
  if (std::ranges::binary_search(model.collinear, j)) return " (collinear)";
  if (std::ranges::binary_search(model.negative_variances, j)) return " (its variance is negative)";
  if (std::ranges::binary_search(model.vanishing_variances, j))
    return " (its variance cancels to rounding error)";
  return "";
}

template <Number T>
void print_estimates(std::ostream& out, const LinearModel<T>& model) {
  const bool tests = !is_nan(model.test_degrees_of_freedom);
  const char* statistic = is_finite(model.test_degrees_of_freedom) ? "t value" : "z value";
  // The name, four numbers, and a remark.
  std::vector<std::array<std::string, 6>> rows;
  if (tests) rows.push_back({"", "estimate", "std. error", statistic, "p-value"});
  if (model.has_intercept) {
    rows.push_back({"intercept", cell(out, model.intercept, out.precision()),
                    cell(out, model.intercept_standard_error, out.precision()),
                    cell(out, model.intercept_t_value, statistic_digits),
                    p_value_cell(out, model.intercept_p_value),
                    remark_on(model, model.coefficients.size())});
  }
  for (Index j = 0; j < model.coefficients.size(); ++j) {
    auto& row = rows.emplace_back();
    row[0] = name_of(model, j);
    row[1] = cell(out, model.coefficients[j], out.precision());
    row[5] = remark_on(model, j);
    if (!tests) continue;
    row[2] = cell(out, model.standard_errors[j], out.precision());
    row[3] = cell(out, model.t_values[j], statistic_digits);
    row[4] = p_value_cell(out, model.p_values[j]);
  }
  const std::size_t columns = tests ? 5 : 2;
  std::array<std::size_t, 5> widths{};
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < columns; ++c)
      widths[c] = std::max<std::size_t>(widths[c], code_points(row[c]));
  }
  for (const auto& row : rows) {
    out << '\n' << row[0] << std::string(widths[0] - code_points(row[0]), ' ');
    for (std::size_t c = 1; c < columns; ++c)
      out << std::string(widths[c] - code_points(row[c]) + (tests ? 2 : 1), ' ') << row[c];
    out << row[5];
  }
}

/// How the standard errors were estimated, and with how many degrees of freedom they are tested.
template <Number T>
void print_covariance(std::ostream& out, const LinearModel<T>& model) {
  out << '\n' << model.covariance_kind << " standard errors";
  for (std::size_t way = 0; way < model.cluster_counts.size(); ++way)
    out << (way == 0 ? ", clustered in " : " and ") << model.cluster_counts[way];
  if (!model.cluster_counts.empty()) out << " groups";
  if (is_finite(model.test_degrees_of_freedom))
    out << ", " << cell(out, model.test_degrees_of_freedom, all_digits) << " degrees of freedom";
  if (model.covariance_repaired) out << "; negative eigenvalues were set to zero";
}

template <Number T>
void print_tests(std::ostream& out, const LinearModel<T>& model) {
  out << "\nadjusted R" << squared_sign << ' '
      << cell(out, model.adjusted_r_squared, out.precision());
  if (!is_nan(model.f_statistic)) {
    out << ", F(" << model.tested_rank << ", "
        << cell(out, model.test_degrees_of_freedom, all_digits) << ") "
        << cell(out, model.f_statistic, statistic_digits) << ", p-value "
        << p_value_cell(out, model.f_p_value);
  }
  print_covariance(out, model);
}

/// The model must have absorbed effects.
template <Number T>
void print_effects(std::ostream& out, const LinearModel<T>& model) {
  for (std::size_t k = 0; k < model.effects.size(); ++k)
    out << (k == 0 ? "\nabsorbed levels " : " + ") << model.effects[k].size();
  out << ", singletons left out " << model.singletons;
}

}  // namespace detail

/// A line on the fit and one for each coefficient. With standard errors, those form a table.
template <Number T>
std::ostream& operator<<(std::ostream& out, const LinearModel<T>& model) {
  const bool centred = model.has_intercept || !model.effects.empty();
  out << model.status << ": method " << model.method << ", rows " << model.rows_used
      << (model.exact_rank ? ", rank " : ", rank at most ") << model.rank
      << ", residual standard deviation " << model.residual_standard_deviation
      << (centred ? ", R" : ", uncentred R") << detail::squared_sign << ' ' << model.r_squared;
  detail::print_estimates(out, model);
  if (!model.effects.empty()) {
    detail::print_effects(out, model);
    out << ", within R" << detail::squared_sign << ' '
        << detail::cell(out, model.within_r_squared, out.precision());
  }
  if (detail::is_finite(model.test_degrees_of_freedom)) detail::print_tests(out, model);
  return out;
}

}  // namespace sketchls::inline SKETCHLS_ABI
