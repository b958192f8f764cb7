#include <algorithm>
#include <cmath>

#include "fit/output/json.hpp"
#include "fit/program/report.hpp"

namespace fit {
namespace {

Json json_strings(const std::vector<std::string>& texts) {
  std::vector<Json> items(texts.size());
  std::transform(texts.begin(), texts.end(), items.begin(), Json::string);
  return Json::array(items);
}

std::vector<Json> json_numbers(const std::vector<double>& values) {
  std::vector<Json> items;
  items.reserve(values.size());
  for (const double value : values) items.push_back(Json::number(value));
  return items;
}

Json json_by_name(const Statistics& statistics, const std::vector<double>& values) {
  if (values.size() != statistics.names.size()) return {};
  std::vector<Json::Member> members;
  members.reserve(values.size());
  for (std::size_t j = 0; j < values.size(); ++j) {
    members.emplace_back(statistics.names[j], Json::number(values[j]));
  }
  return Json::object(members);
}

Json json_coefficients(const Result& result) {
  if (result.statistics) return json_by_name(*result.statistics, result.coefficients);
  std::vector<Json> items = json_numbers(result.coefficients);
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

Json json_intervals(const Statistics& statistics) {
  if (statistics.lower_ends.size() != statistics.names.size()) return {};
  std::vector<Json::Member> members;
  members.reserve(statistics.names.size());
  for (std::size_t j = 0; j < statistics.names.size(); ++j)
    members.emplace_back(
        statistics.names[j],
        Json::array(json_numbers({statistics.lower_ends[j], statistics.upper_ends[j]})));
  return Json::object(members);
}

Json json_counts(const std::vector<GroupCount>& groups) {
  std::vector<Json::Member> members;
  members.reserve(groups.size());
  for (const auto& [name, count] : groups) members.emplace_back(name, Json::number(count));
  return Json::object(members);
}

Json json_string_or_null(const std::string& text) {
  return text.empty() ? Json() : Json::string(text);
}

}  // namespace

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
    add("p_values", json_by_name(*statistics, statistics->p_values));
    add("confidence_intervals", json_intervals(*statistics));
    add("adjusted_r_squared", Json::number(statistics->adjusted_r_squared));
    add("within_r_squared", Json::number(statistics->within_r_squared));
    add("f_statistic", Json::number(statistics->f_statistic));
    add("f_p_value", Json::number(statistics->f_p_value));
    add("tested_rank", Json::number(statistics->tested_rank));
    add("test_degrees_of_freedom", Json::number(statistics->test_degrees_of_freedom));
    add("covariance", json_string_or_null(statistics->covariance));
    add("clusters", json_counts(statistics->clusters));
    add("absorbed", json_counts(statistics->absorbed));
    add("ridge", Json::number(statistics->ridge));
    if (const auto& glm = statistics->glm) {
      add("family", Json::string(glm->family->name));
      add("link", Json::string(glm->family->link));
      add("success_label", json_string_or_null(glm->success_label));
      add("deviance", Json::number(glm->deviance));
      add("null_deviance", Json::number(glm->null_deviance));
      add("dispersion", Json::number(glm->dispersion));
      add("normal_tests", Json::boolean(!glm->family->has_dispersion));
      add("steps", Json::number(glm->steps));
      add("perfectly_fitted", Json::number(glm->perfectly_fitted));
    }
    if (!result.predictions.empty())
      add("predictions", Json::array(json_numbers(result.predictions)));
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

}  // namespace fit
