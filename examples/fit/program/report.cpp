#include "fit/program/report.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "fit/input/error.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/output/csv.hpp"
#include "fit/output/plot.hpp"

namespace fit {
namespace {

/// A column of a table.
struct Series {
  std::string heading;
  int digits = 0;  ///< Shown to people.
  std::vector<double> values{};
};

constexpr int estimate_digits = 10;
constexpr int statistic_digits = 6;
constexpr int p_value_digits = 3;
constexpr int count_digits = 15;

std::vector<Series> series_of(const Result& result) {
  if (result.statistics) {
    const Statistics& statistics = *result.statistics;
    std::vector<Series> all{{"estimate", estimate_digits, result.coefficients}};
    if (statistics.standard_errors.empty()) return all;
    all.push_back({"std_error", statistic_digits, statistics.standard_errors});
    all.push_back({statistics.has_normal_tests() ? "z_value" : "t_value", 4, statistics.t_values});
    return all;
  }
  std::vector<Series> all;
  for (std::size_t c = 0; c < result.width(); ++c) {
    std::string heading = "x";
    if (result.right_hand_sides > 1) heading += concat(c / (result.is_complex ? 2 : 1) + 1);
    if (result.is_complex) heading += c % 2 == 0 ? "_real" : "_imag";
    Series& series = all.emplace_back(Series{heading, estimate_digits});
    for (std::size_t j = 0; j < result.unknowns; ++j) {
      series.values.push_back(result.coefficients[j * result.width() + c]);
    }
  }
  return all;
}

/// Series side by side, with a label for each line.
struct Listing {
  std::string heading;
  std::size_t size = 0;
  std::vector<Series> all;
  /// Null where the lines are numbered from 1.
  const std::vector<std::string>* names = nullptr;

  [[nodiscard]] std::string label(std::size_t j) const {
    return names != nullptr ? (*names)[j] : concat(j + 1);
  }
};

Listing coefficients_of(const Result& result) {
  if (!result.statistics) return {"column", result.unknowns, series_of(result)};
  return {"term", result.unknowns, series_of(result), &result.statistics->names};
}

Listing predictions_of(const Result& result) {
  return {"row", result.predictions.size(), {{"predicted", estimate_digits, result.predictions}}};
}

/// Adds a column of cells to `lines`.
void add_column(std::vector<std::string>& lines, const std::vector<std::string>& cells, bool left) {
  std::size_t width = 0;
  for (const std::string& cell : cells) width = std::max(width, characters(cell));
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const std::string gap(width - characters(cells[i]), ' ');
    lines[i] += left ? cells[i] + gap : concat("  ", gap, cells[i]);
  }
}

std::string text_table(const Listing& listing) {
  std::vector<std::string> lines(listing.size + 1);
  std::vector<std::string> cells{listing.heading};
  for (std::size_t j = 0; j < listing.size; ++j) cells.push_back(printable(listing.label(j)));
  add_column(lines, cells, true);
  for (const Series& series : listing.all) {
    cells = {series.heading};
    for (const double value : series.values) cells.push_back(rounded(value, series.digits));
    add_column(lines, cells, false);
  }
  std::string text;
  for (const std::string& line : lines) text += line + '\n';
  return text;
}

std::string csv_file(const Listing& listing) {
  std::string text = listing.heading;
  for (const Series& series : listing.all) text += ',' + series.heading;
  for (std::size_t j = 0; j < listing.size; ++j) {
    text += '\n' + csv_text(listing.label(j));
    for (const Series& series : listing.all) text += ',' + csv_number(series.values[j]);
  }
  return text + '\n';
}

std::string market_file(const Result& result) {
  std::string text = concat("%%MatrixMarket matrix array ", result.is_complex ? "complex" : "real",
                            " general\n", result.unknowns, " ", result.right_hand_sides, "\n");
  for (std::size_t c = 0; c < result.width(); c += result.is_complex ? 2 : 1) {
    for (std::size_t j = 0; j < result.unknowns; ++j) {
      const double* entry = &result.coefficients[j * result.width() + c];
      text += csv_number(entry[0]) + (result.is_complex ? ' ' + csv_number(entry[1]) : "") + '\n';
    }
  }
  return text;
}

std::string npy_file(const Result& result) {
  constexpr std::size_t header_bytes = 128;  // Holds any shape, and keeps the data aligned.
  std::string bytes{'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, header_bytes - 10, 0};
  bytes += concat("{'descr': '", std::endian::native == std::endian::little ? "<" : ">",
                  result.is_complex ? "c16" : "f8", "', 'fortran_order': False, 'shape': (",
                  result.unknowns, ",",
                  result.right_hand_sides > 1 ? concat(" ", result.right_hand_sides) : "", "), }");
  bytes.resize(header_bytes - 1, ' ');
  bytes += '\n';
  for (const double value : result.coefficients) {
    bytes.append(std::bit_cast<std::array<char, sizeof(double)>>(value).data(), sizeof(double));
  }
  return bytes;
}

std::string listed(const std::vector<GroupCount>& groups, std::string_view noun) {
  std::string text;
  for (const auto& [name, count] : groups)
    text += concat(text.empty() ? "" : ", ", printable(name), " (", count_of(count, noun), ")");
  return text;
}

std::string summary_line(std::string name, const std::string& value) {
  name.resize(15, ' ');
  return concat(name, value, "\n");
}

std::string degrees(double count) { return rounded(count, count_digits) + " degrees of freedom"; }

std::string linear_fit_lines(const Statistics& statistics) {
  std::string text;
  if (!std::isnan(statistics.degrees_of_freedom)) {
    text = summary_line("residual s.d.",
                        concat(rounded(statistics.residual_standard_deviation, statistic_digits),
                               " on ", degrees(statistics.degrees_of_freedom)));
  }
  std::string shares = rounded(statistics.r_squared, statistic_digits) +
                       (statistics.centred ? "" : " (uncentred, as there is no intercept)");
  for (const auto& [name, share] : {std::pair{", adjusted ", statistics.adjusted_r_squared},
                                    {", within ", statistics.within_r_squared}}) {
    if (!std::isnan(share)) shares += name + rounded(share, statistic_digits);
  }
  return text + summary_line("R-squared", shares);
}

std::string glm_fit_lines(const Statistics& statistics, const GlmStatistics& glm) {
  std::string deviance = rounded(glm.deviance, estimate_digits);
  if (!std::isnan(statistics.degrees_of_freedom))
    deviance += " on " + degrees(statistics.degrees_of_freedom);
  std::string dispersion = rounded(glm.dispersion, statistic_digits);
  if (!glm.family->has_dispersion && std::isfinite(statistics.residual_variance())) {
    dispersion += concat(" (assumed; Pearson's estimate is ",
                         rounded(statistics.residual_variance(), statistic_digits), ")");
  }
  return summary_line("deviance", deviance) +
         summary_line("null deviance", rounded(glm.null_deviance, estimate_digits)) +
         summary_line("dispersion", dispersion);
}

/// Wald's test that all coefficients are zero.
std::string joint_test_line(const Statistics& statistics) {
  if (std::isnan(statistics.f_statistic)) return "";
  const std::string p_value = ", p-value " + rounded(statistics.f_p_value, p_value_digits);
  if (statistics.has_normal_tests()) {
    const auto tested = static_cast<double>(statistics.tested_rank);
    return summary_line(
        "Wald test",
        concat("chi-squared ", rounded(statistics.f_statistic * tested, statistic_digits), " on ",
               count_of(statistics.tested_rank, "degree"), " of freedom", p_value));
  }
  return summary_line("F test", concat(rounded(statistics.f_statistic, statistic_digits), " on ",
                                       statistics.tested_rank, " and ",
                                       degrees(statistics.test_degrees_of_freedom), p_value));
}

std::string statistics_lines(const Statistics& statistics) {
  std::string text =
      statistics.glm ? glm_fit_lines(statistics, *statistics.glm) : linear_fit_lines(statistics);
  text += joint_test_line(statistics);
  if (!statistics.absorbed.empty())
    text += summary_line("absorbed", listed(statistics.absorbed, "level"));
  if (!statistics.clusters.empty()) {
    text += summary_line(
        "std. errors",
        concat("clustered by ", listed(statistics.clusters, "cluster"),
               statistics.has_normal_tests()
                   ? ""
                   : "; the tests have " + degrees(statistics.test_degrees_of_freedom)));
  } else if (statistics.covariance.starts_with("HC")) {
    text += summary_line("std. errors", concat("robust (", statistics.covariance, ")"));
  }
  return text;
}

const GlmStatistics* glm_of(const Result& result) {
  return result.statistics && result.statistics->glm ? &*result.statistics->glm : nullptr;
}

}  // namespace

std::string text_report(const Result& result) {
  const auto& statistics = result.statistics;
  Listing coefficients = coefficients_of(result);
  if (statistics && !statistics->p_values.empty()) {
    coefficients.all.push_back({"p_value", p_value_digits, statistics->p_values});
    coefficients.all.push_back({"lower_95", statistic_digits, statistics->lower_ends});
    coefficients.all.push_back({"upper_95", statistic_digits, statistics->upper_ends});
  }
  std::string text = text_table(coefficients) + '\n';
  const auto add = [&](const char* name, const std::string& value) {
    text += summary_line(name, value);
  };
  const GlmStatistics* glm = glm_of(result);
  if (statistics) add("response", printable(statistics->response));
  if (glm != nullptr) add("family", concat(glm->family->name, ", ", glm->family->link, " link"));
  add("rows used",
      concat(result.rows_used,
             result.rows_left_out == 0 ? "" : concat(" (", result.rows_left_out, " left out)")));
  const bool absorbs = statistics && !statistics->absorbed.empty();
  add("rank", result.rank ? concat(*result.rank, absorbs ? ", counting the absorbed levels"
                                                         : concat(" of ", result.unknowns))
                          : "not known");
  if (glm == nullptr) add("residual norm", rounded(result.residual_norm, estimate_digits));
  if (statistics) text += statistics_lines(*statistics);
  add("method", glm == nullptr ? result.method
                               : concat(result.method, ", ", count_of(glm->steps, "Newton step")));
  add("time", rounded(result.seconds, 3) + " s");
  if (!result.notes.empty()) text += '\n';
  for (const std::string& note : result.notes) text += concat("note: ", note, "\n");
  if (!result.predictions.empty()) text += '\n' + text_table(predictions_of(result));
  return text;
}

std::string predictions_report(const Result& result) { return csv_file(predictions_of(result)); }

std::string fitted_report(const Result& result) {
  Listing rows{"row",
               result.fitted.size(),
               {{"observed", 0, result.observed},
                {"fitted", 0, result.fitted},
                {"residual", 0, result.observed}}};
  for (std::size_t i = 0; i < rows.size; ++i) rows.all.back().values[i] -= result.fitted[i];
  return csv_file(rows);
}

std::string plot_report(const Result& result) {
  const GlmStatistics* glm = glm_of(result);
  std::vector<Point> points;
  points.reserve(result.fitted.size());
  for (std::size_t i = 0; i < result.fitted.size(); ++i) {
    const double weight = result.weights.empty() ? 1 : result.weights[i];
    const double root =
        std::sqrt(glm == nullptr ? weight : weight / glm->family->variance(result.fitted[i]));
    const double residual = root * (result.observed[i] - result.fitted[i]);
    if (root > 0 && std::isfinite(residual)) points.push_back({result.fitted[i], residual});
  }
  if (points.empty() || !result.statistics) fail("--plot: no row has a finite residual");
  const char* linear_name = result.weights.empty() ? "residual" : "residual × √weight";
  return residual_plots(points, result.statistics->response,
                        glm == nullptr ? linear_name : "Pearson residual");
}

std::string file_report(const Result& result, std::string_view path) {
  const std::string name = folded(path);
  if (name.ends_with(".json")) return json_report(result);
  if (name.ends_with(".mtx")) return market_file(result);
  if (name.ends_with(".npy")) return npy_file(result);
  return csv_file(coefficients_of(result));
}

}  // namespace fit
