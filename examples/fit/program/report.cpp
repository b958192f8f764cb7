#include "fit/program/report.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdio>

#include "fit/input/error.hpp"
#include "fit/input/unicode.hpp"
#include "fit/output/csv.hpp"
#include "fit/output/json.hpp"

namespace fit {
namespace {

/// A column of the table of coefficients.
struct Series {
  std::string heading;
  int digits = 0;  ///< Shown to people.
  std::vector<double> values{};
};

constexpr int estimate_digits = 10;
constexpr int statistic_digits = 6;

std::vector<Series> series_of(const Result& result) {
  if (result.statistics) {
    const Statistics& statistics = *result.statistics;
    std::vector<Series> all{{"estimate", estimate_digits, result.coefficients}};
    if (statistics.standard_errors.empty()) return all;
    all.push_back({"std_error", statistic_digits, statistics.standard_errors});
    all.push_back({"t_value", 4, statistics.t_values});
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

std::string label_heading(const Result& result) { return result.statistics ? "term" : "column"; }

std::string label(const Result& result, std::size_t j) {
  return result.statistics ? result.statistics->names[j] : concat(j + 1);
}

std::string rounded(double value, int digits) {
  if (std::isnan(value)) return "-";
  std::array<char, 32> text{};
  static_cast<void>(std::snprintf(text.data(), text.size(), "%.*g", digits, value + 0.0));
  return text.data();
}

std::size_t characters(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xC0) != 0x80; });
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

std::string coefficient_table(const Result& result) {
  std::vector<std::string> lines(result.unknowns + 1);
  std::vector<std::string> cells{label_heading(result)};
  for (std::size_t j = 0; j < result.unknowns; ++j) cells.push_back(printable(label(result, j)));
  add_column(lines, cells, true);
  for (const Series& series : series_of(result)) {
    cells = {series.heading};
    for (const double value : series.values) cells.push_back(rounded(value, series.digits));
    add_column(lines, cells, false);
  }
  std::string text;
  for (const std::string& line : lines) text += line + '\n';
  return text;
}

Json json_strings(const std::vector<std::string>& texts) {
  std::vector<Json> items(texts.size());
  std::transform(texts.begin(), texts.end(), items.begin(), Json::string);
  return Json::array(items);
}

Json json_by_name(const Statistics& statistics, const std::vector<double>& values) {
  if (values.size() != statistics.names.size()) return {};
  std::vector<Json::Member> members;
  for (std::size_t j = 0; j < values.size(); ++j) {
    members.emplace_back(statistics.names[j], Json::number(values[j]));
  }
  return Json::object(members);
}

Json json_coefficients(const Result& result) {
  if (result.statistics) return json_by_name(*result.statistics, result.coefficients);
  std::vector<Json> items;
  for (const double value : result.coefficients) items.push_back(Json::number(value));
  // Pairs make complex numbers, and runs of those make rows.
  for (const std::size_t run :
       {result.width() / result.right_hand_sides, result.right_hand_sides}) {
    if (run == 1) continue;
    std::vector<Json> runs;
    for (auto at = items.begin(); at != items.end(); at += run) {
      runs.push_back(Json::array({at, at + run}));
    }
    items = std::move(runs);
  }
  return Json::array(items);
}

std::string csv_file(const Result& result) {
  const std::vector<Series> all = series_of(result);
  std::string text = label_heading(result);
  for (const Series& series : all) text += ',' + series.heading;
  for (std::size_t j = 0; j < result.unknowns; ++j) {
    text += '\n' + csv_text(label(result, j));
    for (const Series& series : all) text += ',' + csv_number(series.values[j]);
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

}  // namespace

std::string text_report(const Result& result) {
  std::string text = coefficient_table(result) + '\n';
  const auto add = [&](std::string name, const std::string& value) {
    name.resize(15, ' ');
    text += concat(name, value, "\n");
  };
  add("rows used",
      concat(result.rows_used,
             result.rows_left_out == 0 ? "" : concat(" (", result.rows_left_out, " left out)")));
  add("rank", result.rank ? concat(*result.rank, " of ", result.unknowns) : "not known");
  add("residual norm", rounded(result.residual_norm, estimate_digits));
  if (const auto& statistics = result.statistics) {
    add("residual s.d.",
        concat(rounded(statistics->residual_standard_deviation, statistic_digits), " on ",
               rounded(statistics->degrees_of_freedom, 15), " degrees of freedom"));
    add("R-squared", rounded(statistics->r_squared, statistic_digits) +
                         (statistics->centred ? "" : " (uncentred, as there is no intercept)"));
  }
  add("method", result.method);
  add("time", rounded(result.seconds, 3) + " s");
  if (!result.notes.empty()) text += '\n';
  for (const std::string& note : result.notes) text += concat("note: ", note, "\n");
  return text;
}

std::string json_report(const Result& result) {
  std::vector<Json::Member> members{{"coefficients", json_coefficients(result)}};
  const auto add = [&](const char* name, const Json& value) { members.emplace_back(name, value); };
  if (const auto& statistics = result.statistics) {
    add("standard_errors", json_by_name(*statistics, statistics->standard_errors));
    add("t_values", json_by_name(*statistics, statistics->t_values));
    add("collinear", json_strings(statistics->collinear));
    add("response", Json::string(statistics->response));
    add("r_squared", Json::number(statistics->r_squared));
    add("r_squared_centred", Json::boolean(statistics->centred));
    add("residual_standard_deviation", Json::number(statistics->residual_standard_deviation));
    add("degrees_of_freedom", Json::number(statistics->degrees_of_freedom));
  } else {
    add("complex", Json::boolean(result.is_complex));
  }
  add("rank", Json::number(result.rank ? static_cast<double>(*result.rank) : std::nan("")));
  add("rows_used", Json::number(result.rows_used));
  add("rows_left_out", Json::number(result.rows_left_out));
  add("residual_norm", Json::number(result.residual_norm));
  add("method", Json::string(result.method));
  add("seconds", Json::number(result.seconds));
  add("notes", json_strings(result.notes));
  return Json::object(members).text() + '\n';
}

std::string file_report(const Result& result, std::string_view path) {
  const std::string name = folded(path);
  if (name.ends_with(".json")) return json_report(result);
  if (name.ends_with(".mtx")) return market_file(result);
  if (name.ends_with(".npy")) return npy_file(result);
  return csv_file(result);
}

}  // namespace fit
