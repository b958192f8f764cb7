#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <set>
#include <sketchls/stream/streaming_linear_model.hpp>
#include <stdexcept>

#include "fit/design/reader.hpp"
#include "fit/input/limits.hpp"
#include "fit/input/unicode.hpp"
#include "fit/matrix/libsvm.hpp"
#include "fit/program/estimate.hpp"
#include "fit/program/refusals.hpp"

namespace fit {
namespace {

using StreamedModel = sketchls::StreamingLinearModel<double>;

sketchls::ModelOptions model_options(const Request& request, ProgressBar& bar) {
  sketchls::ModelOptions options{.intercept = request.table.intercept,
                                 .standard_errors = request.solver.ridge == 0 &&
                                                    request.solver.epsilon == 0 &&
                                                    !request.choose_ridge,
                                 .frequency_weights = request.frequency_weights,
                                 .solver = solver_options(request, bar)};
  constexpr sketchls::Covariance kinds[] = {sketchls::Covariance::hc0, sketchls::Covariance::hc1,
                                            sketchls::Covariance::hc2, sketchls::Covariance::hc3};
  if (request.robust) options.covariance = kinds[*request.robust];
  return options;
}

Predictors predictors_of(const DesignBlock& block) {
  if (!block.is_sparse()) return view(block.x(), block.rows(), block.cols(), true);
  return Eigen::Map<const SparseRows>(static_cast<Index>(block.rows()),
                                      static_cast<Index>(block.cols()), block.starts.back(),
                                      block.starts.data(), block.columns.data(), block.x());
}

std::vector<sketchls::Groups> groups_of(const Labels& labels) {
  return {labels.begin(), labels.end()};
}

/// In JSON a repeated name would hide a coefficient.
std::vector<std::string> distinct(std::vector<std::string> names) {
  std::set<std::string> seen;
  for (std::string& name : names) {
    while (!seen.insert(name).second) name += concat(" (", seen.size() + 1, ")");
  }
  return names;
}

std::vector<double> with_intercept(const Model& model, double intercept,
                                   const Eigen::VectorXd& others) {
  std::vector<double> values(model.has_intercept ? 1 : 0, intercept);
  values.insert(values.end(), others.data(), others.data() + others.size());
  return values;
}

void add_inference(Statistics& statistics, const Model& model) {
  const auto listed = [&](double intercept, const Eigen::VectorXd& others) {
    return with_intercept(model, intercept, others);
  };
  statistics.standard_errors = listed(model.intercept_standard_error, model.standard_errors);
  statistics.t_values = listed(model.intercept_t_value, model.t_values);
  statistics.p_values = listed(model.intercept_p_value, model.p_values);
  const Eigen::MatrixX2d ends = model.confidence_intervals();
  statistics.lower_ends = listed(model.intercept_confidence_interval()[0], ends.col(0));
  statistics.upper_ends = listed(model.intercept_confidence_interval()[1], ends.col(1));
  statistics.covariance = to_string(model.covariance_kind);
  statistics.f_statistic = model.f_statistic;
  statistics.f_p_value = model.f_p_value;
  statistics.tested_rank = model.tested_rank;
  statistics.test_degrees_of_freedom = model.test_degrees_of_freedom;
}

/// The first few of the model's `columns`, by their `names`.
std::string listed_terms(const std::vector<std::string>& names, const std::vector<Index>& columns,
                         bool has_intercept) {
  constexpr std::size_t most_named = 5;
  std::string list;
  for (std::size_t k = 0; k < std::min(columns.size(), most_named); ++k) {
    // The intercept comes first among the names, and last in the model.
    const std::size_t place = (columns[k] + (has_intercept ? 1 : 0)) % names.size();
    list += concat(k == 0 ? "" : ", ", "\"", printable(names[place]), "\"");
  }
  if (columns.size() > most_named) list += concat(" and ", columns.size() - most_named, " more");
  return list;
}

/// Says which of the terms have no standard error, and why.
void note_missing_errors(Result& result, const Model& model, const std::vector<Index>& columns,
                         const char* reason) {
  if (columns.empty()) return;
  result.notes.push_back(concat(
      "no standard error, test or interval for ",
      listed_terms(result.statistics.value().names, columns, model.has_intercept), ": ", reason));
}

GlmStatistics glm_statistics(const GlmModel& model, const Family* family) {
  return {.family = family,
          .deviance = model.deviance,
          .null_deviance = model.null_deviance,
          .dispersion = model.dispersion,
          .steps = static_cast<std::size_t>(model.steps),
          .perfectly_fitted = static_cast<std::size_t>(model.perfectly_fitted)};
}

Result result_of(const Estimate& found, const Request& request, std::vector<std::string> names,
                 const Origin& origin) {
  const Model& model = found.model();
  if (model.has_intercept) names.insert(names.begin(), "(intercept)");
  names = distinct(std::move(names));
  if (model.status == sketchls::Status::separated) {
    const GlmModel& glm = *found.glm();
    if (glm.has_intercept && glm.separating_columns == std::vector{std::ssize(names) - 1})
      fail(
          "no solution: separation by \"(intercept)\": the response is the same in every row used, "
          "and at the end of its range");
    reject_separation(listed_terms(names, glm.separating_columns, glm.has_intercept),
                      glm.separated_rows, origin);
  }
  require_success(model.status, request);
  Result result;
  result.coefficients = with_intercept(model, model.intercept, model.coefficients);
  result.unknowns = names.size();
  result.rows_used = model.rows_used;
  if (model.exact_rank || !model.effects.empty()) result.rank = model.rank;
  result.least_norm = model.least_norm;
  result.residual_norm = model.residual_norm;
  result.method = to_string(model.method);
  result.notes = found.notes;
  Statistics& statistics = result.statistics.emplace();
  statistics.response = origin.response;
  statistics.names = std::move(names);
  if (!std::isnan(model.test_degrees_of_freedom)) add_inference(statistics, model);
  note_missing_errors(result, model, model.negative_variances,
                      "the two-way clustered variance is negative, as it can be with few clusters; "
                      "cluster in one way");
  note_missing_errors(result, model, model.vanishing_variances,
                      "the variance cancels to rounding error, as it does if the fit is exact or "
                      "the model has a term for each cluster");
  for (const Index j : model.collinear) {
    statistics.collinear.push_back(statistics.names[j + (model.has_intercept ? 1 : 0)]);
  }
  statistics.r_squared = model.r_squared;
  statistics.adjusted_r_squared = model.adjusted_r_squared;
  statistics.within_r_squared = model.within_r_squared;
  statistics.centred = model.has_intercept || !model.effects.empty();
  statistics.residual_standard_deviation = model.residual_standard_deviation;
  statistics.degrees_of_freedom = model.degrees_of_freedom;
  statistics.ridge = found.ridge;
  if (found.glm() != nullptr) statistics.glm = glm_statistics(*found.glm(), request.family);
  return result;
}

/// A value for each of the file's `rows`, from those of the rows at `places`. The others are NaN.
std::vector<double> by_place(const double* values, const std::vector<std::size_t>& places,
                             std::size_t rows) {
  std::vector<double> all(rows, std::nan(""));
  for (std::size_t i = 0; i < places.size(); ++i) all[places[i]] = values[i];
  return all;
}

void keep_rows(Result& result, const Estimate& found, const Regression& data,
               const std::vector<std::size_t>& places, std::size_t rows) {
  const Eigen::VectorXd fitted = found.fitted_values(data.X);
  result.observed = by_place(data.y, places, rows);
  result.fitted = by_place(fitted.data(), places, rows);
  if (data.weights != nullptr) result.weights = by_place(data.weights, places, rows);
}

void add_groups(Result& result, const Model& model, const Choice& choice) {
  if (!result.statistics) return;
  for (std::size_t k = 0; k < model.effects.size(); ++k) {
    const auto levels = static_cast<std::size_t>(model.effects[k].array().isFinite().count());
    result.statistics->absorbed.push_back({choice.formula.absorbed[k].label, levels});
  }
  for (std::size_t k = 0; k < model.cluster_counts.size(); ++k)
    result.statistics->clusters.push_back(
        {choice.clusters[k].label, static_cast<std::size_t>(model.cluster_counts[k])});
  if (model.covariance_repaired)
    result.notes.emplace_back(
        "the clustered covariance had negative eigenvalues, which are set to zero; there may be "
        "too few clusters");
  if (model.singletons > 0)
    result.notes.push_back(concat("left out ", count_of(model.singletons, "row"),
                                  " that an absorbed level has no other of"));
  if (!model.exact_rank && !model.effects.empty())
    result.notes.emplace_back(
        "the rank of the effects is an upper bound, so the standard errors may be a little large");
}

/// For the rows that the reader handed over, but the fit did not use. add_groups() has the
/// singletons.
void note_unused_rows(Result& result, const Estimate& found, std::size_t rows) {
  const std::size_t exact = found.glm() != nullptr ? found.glm()->perfectly_fitted : 0;
  if (const std::size_t weightless = rows - result.rows_used - found.model().singletons - exact;
      weightless > 0)
    result.notes.push_back(concat("left out ", count_of(weightless, "row"), " of weight 0"));
  if (exact > 0)
    result.notes.push_back(
        concat("left out ", count_of(exact, "row"), " that ",
               fitted_by_effects(*result.statistics.value().glm.value().family)));
}

void add_predictions(Result& result, const Estimate& found, const TableReader& fitted,
                     const std::string& path, const Request& request) {
  ProgressBar bar("reading");
  TextStream stream(path, request.table.encoding, std::ref(bar));
  TableReader table(stream, request.table, fitted);
  DesignBlock block;
  table.read(block, table.rows(), table.best_storage());
  const Eigen::VectorXd values =
      found.predict(predictors_of(block), groups_of(block.absorbed), block.offsets);
  result.predictions = by_place(values.data(), block.places, table.stored_rows());
  const auto note = [&](const std::string& text) {
    result.notes.push_back(concat(stream.file().name(), ": ", text));
  };
  for (const std::string& text : table.notes()) note(text);
  if (const auto open = static_cast<std::size_t>(values.array().isNaN().count()); open > 0)
    note(concat("left out ", count_of(open, "row"),
                " whose absorbed effects the fit does not determine"));
  if (!found.model().collinear.empty())
    note("a prediction is arbitrary unless its row has the same collinearity");
}

Estimate estimate_streamed(TableReader& table, const sketchls::ModelOptions& options,
                           ProgressBar& bar) {
  const std::size_t cols = table.names().size();
  if (cols > limits::factored_columns)
    fail("--stream takes at most ", limits::factored_columns, " coefficients, but there are ", cols,
         "; without it, indicators stay sparse");
  StreamedModel streamed(static_cast<Index>(cols), options);
  DesignBlock block;
  for (std::size_t done = 0; table.read(block, block_rows(cols));) {
    const View<double> X = view(block.x(), block.rows(), cols, true);
    const View<double> y = view(block.y(), block.rows(), 1, false);
    if (block.weights() == nullptr) {
      streamed.add_rows(X, y);
    } else {
      streamed.add_rows(X, y, view(block.weights(), block.rows(), 1, false));
    }
    bar(done += block.rows(), table.rows());
  }
  return {streamed.fit(), options.solver.ridge};
}

/// For each absorbed column that has some, the rows that are alone in a level; the worst first.
std::string describe_singletons(const Regression& data, const Choice& choice) {
  std::multimap<std::size_t, std::string, std::greater<>> by_count;
  for (std::size_t k = 0; k < data.options.absorb.size(); ++k) {
    const sketchls::Groups& groups = data.options.absorb[k];
    std::vector<double> sizes(groups.levels());
    std::size_t rows = 0;
    for (Index i = 0; i < groups.rows(); ++i) {
      const double weight = data.weights == nullptr ? 1 : data.weights[i];
      if (weight == 0) continue;
      ++rows;
      sizes[groups.codes()[i]] += data.options.frequency_weights ? std::max(weight, 1.0) : 1;
    }
    if (const std::size_t alone = std::ranges::count(sizes, 1.0); alone > 0)
      by_count.emplace(alone, concat(shown(choice.formula.absorbed[k].label), " has ", alone,
                                     " of the ", count_of(rows, "row"), " alone in a level"));
  }
  std::string text;
  for (const auto& [count, part] : by_count) text += concat(text.empty() ? "" : ", ", part);
  return text;
}

/// The library knows the rows only by number, so the range of the response is checked here.
Estimate estimate_rows(const Regression& data, const Origin& origin, const Request& request) {
  if (request.family != nullptr) {
    const std::size_t rows = std::visit([](const auto& X) { return X.rows(); }, data.X);
    require_in_range(*request.family, {data.y, rows}, origin);
  }
  return estimate(data, request);
}

/// The library knows the absorbed sets only by number, so its refusal lacks their names.
Estimate estimate_table(const Regression& data, const Choice& choice, const Origin& origin,
                        const Request& request) {
  try {
    return estimate_rows(data, origin, request);
  } catch (const std::invalid_argument& error) {
    if (std::string_view(error.what()).find("no row is left") == npos) throw;
    const std::string singletons = describe_singletons(data, choice);
    if (request.family != nullptr && !request.family->has_dispersion) {
      fail("no row is left: each is alone in an absorbed level, or is one that ",
           fitted_by_effects(*request.family), singletons.empty() ? "" : "; ", singletons);
    }
    fail("no row is left: ", singletons,
         "; an effect fits such a row exactly, so it is dropped, which may leave others alone");
  }
}

Result fit_table(TableReader& table, const Request& request) {
  ProgressBar bar("solving");
  sketchls::ModelOptions options = model_options(request, bar);
  options.intercept = table.choice().formula.intercept;
  DesignBlock block;
  if (!request.table.stream) table.read(block, table.rows(), table.best_storage());
  options.absorb = groups_of(std::exchange(block.absorbed, {}));
  options.clusters = groups_of(std::exchange(block.clusters, {}));
  const Regression data{predictors_of(block), block.y(), block.weights(), options, block.offsets};
  const Factor& response = table.choice().formula.response;
  const Origin origin{
      .file = table.source(),
      .response = response.label,
      .kind = response.value.is_cell() ? Origin::Kind::column : Origin::Kind::computed,
      .place = [&](std::size_t row) { return concat("line ", table.line_of(block.places[row])); }};
  const Estimate found = request.table.stream
                             ? estimate_streamed(table, options, bar)
                             : estimate_table(data, table.choice(), origin, request);
  Result result = result_of(found, request, table.names(), origin);
  if (auto& glm = result.statistics.value().glm) glm->success_label = table.success_label();
  result.rows_left_out = table.stored_rows() - table.summary_rows() - result.rows_used;
  result.notes.insert(result.notes.begin(), table.notes().begin(), table.notes().end());
  note_unused_rows(result, found, table.rows());
  add_groups(result, found.model(), table.choice());
  if (request.wants_rows()) keep_rows(result, found, data, block.places, table.stored_rows());
  if (request.predict) add_predictions(result, found, table, *request.predict, request);
  return result;
}

/// For matrices, which have no weights and no row to leave out.
Result fit_all_rows(const Predictors& X, const double* y, const std::vector<std::string>& names,
                    const Origin& origin, const Request& request) {
  ProgressBar bar("solving");
  const Regression data{X, y, nullptr, model_options(request, bar)};
  const Estimate found = estimate_rows(data, origin, request);
  Result result = result_of(found, request, names, origin);
  std::vector<std::size_t> places(request.wants_rows() ? result.rows_used : 0);
  std::iota(places.begin(), places.end(), 0);
  if (request.wants_rows()) keep_rows(result, found, data, places, places.size());
  return result;
}

void require_no_table_flag(const Request& request, const std::string& name) {
  const std::string flag = request.table.response != "1" && request.table.formula.empty()
                               ? "another --response than 1"
                               : request.table_flag;
  if (!flag.empty())
    fail(name, " has the format of libsvm, which does not take ", flag,
         "; --delimiter space reads it as a table");
}

/// Files for libsvm call the two classes -1 and +1. Returns whether this one did.
bool recode_classes(DesignBlock& block) {
  const std::span<double> y(block.y(), block.rows());
  if (!std::ranges::all_of(y, [](double value) { return std::abs(value) == 1; })) return false;
  std::ranges::replace(y, -1.0, 0.0);
  return true;
}

}  // namespace

Result fit_file(const Request& request) {
  std::optional<ProgressBar> bar(std::in_place, "reading");
  TextStream stream(request.files[0], request.table.encoding,
                    [&](std::size_t done, std::size_t total) { (*bar)(done, total); });
  if (request.table.delimiter || !is_libsvm(stream)) {
    TableReader table(stream, request.table);
    bar.reset();
    return fit_table(table, request);
  }
  require_no_table_flag(request, stream.file().name());
  LibsvmFile file = read_libsvm(stream);
  bar.reset();
  if (request.table.binary_response && recode_classes(file.block))
    file.notes.emplace_back("the class +1 counts as 1, and -1 as 0");
  const Origin origin{
      .file = stream.file().name(), .response = "column 1", .place = [&](std::size_t row) {
        return concat("line ", file.lines.line_of(row));
      }};
  Result result =
      fit_all_rows(predictors_of(file.block), file.block.y(), file.names, origin, request);
  result.notes.insert(result.notes.begin(), file.notes.begin(), file.notes.end());
  result.notes.emplace_back(
      "the file is read in the format of libsvm, where a feature that is not listed is 0");
  return result;
}

Result fit_matrices(const Request& request, Operand& X, Operand& y) {
  if (X.is_complex() || y.is_complex()) fail("--regression takes real numbers");
  if (y.cols() != 1) fail(y.name(), ": --regression takes one column, but it has ", y.cols());
  std::vector<std::string> names;
  for (std::size_t j = 1; j <= X.cols(); ++j) names.push_back(concat("x", j));
  const Origin origin{.file = y.name(), .response = y.name(), .place = [](std::size_t row) {
                        return concat("row ", row + 1);
                      }};
  if (request.table.stream) {
    ProgressBar bar("solving");
    StreamedModel streamed(static_cast<Index>(X.cols()), model_options(request, bar));
    for_each_block<double>(
        X, y, bar, [&](const auto& rows, const auto& values) { streamed.add_rows(rows, values); });
    return result_of({streamed.fit(), request.solver.ridge}, request, names, origin);
  }
  if (!X.market().is_sparse)
    return fit_all_rows(whole<double>(X), y.dense(false), names, origin, request);
  const SparseRows rows = sparse<double, Eigen::RowMajor>(X.market());
  const Eigen::Map<const SparseRows> mapped(rows.rows(), rows.cols(), rows.nonZeros(),
                                            rows.outerIndexPtr(), rows.innerIndexPtr(),
                                            rows.valuePtr());
  return fit_all_rows(mapped, y.dense(false), names, origin, request);
}

}  // namespace fit
