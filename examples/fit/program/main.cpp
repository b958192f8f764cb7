// sketchls-fit: fits a regression to a table, or solves a system given as two matrices.
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <exception>
#include <filesystem>
#include <iostream>
#include <new>
#include <set>
#include <system_error>
#include <utility>

#include "fit/input/error.hpp"
#include "fit/input/file.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/output/whole_file.hpp"
#include "fit/program/report.hpp"

namespace fit {
namespace {

void check_outputs(const Request& request) {
  namespace fs = std::filesystem;
  std::vector<std::string> inputs = request.files;
  if (request.predict) inputs.push_back(*request.predict);
  std::set<fs::path> taken;
  for (const auto& [flag, output] : {std::pair{"--output ", request.output},
                                     {"--fitted ", request.fitted},
                                     {"--plot ", request.plot},
                                     {"--predictions ", request.predictions}}) {
    if (!output) continue;
    check_writable(*output);
    std::error_code ignored;
    for (const std::string& input : inputs) {
      if (fs::equivalent(input == "-" ? "/dev/stdin" : input, *output, ignored))
        fail(flag, shown(*output), " would overwrite the input");
    }
    if (!fs::is_other(*output, ignored) &&
        !taken.insert(fs::weakly_canonical(fs::absolute(*output), ignored)).second)
      fail(flag, shown(*output), " would overwrite another output");
  }
}

std::string collinear_note(const Statistics& statistics, bool least_norm) {
  constexpr std::size_t most_listed = 30;
  const std::vector<std::string>& names = statistics.collinear;
  std::string note = "collinear columns: ";
  for (std::size_t j = 0; j < std::min(names.size(), most_listed); ++j) {
    note += concat(j == 0 ? "" : ", ", shown(names[j]));
  }
  if (names.size() > most_listed) {
    note += concat(" and ", names.size() - most_listed, " more, which --json lists");
  }
  return concat(note, "; each is ", statistics.centred ? "constant" : "zero",
                statistics.absorbed.empty() ? " or follows from others"
                                            : " or follows from others and the effects",
                least_norm ? ", so of the many solutions this has least norm" : "");
}

/// Counts often vary more than Poisson's law allows.
void note_overdispersion(const Statistics& statistics, std::vector<std::string>& notes) {
  // From here on, classical errors are too small by a factor of √2 or more.
  constexpr double worrying_dispersion = 2;
  if (statistics.glm.value().family != &poisson_family ||
      !(statistics.residual_variance() > worrying_dispersion))
    return;
  notes.push_back(concat("the residuals have ", rounded(statistics.residual_variance(), 3),
                         " times the variance that the family assumes, so the standard errors may "
                         "be too small; see --robust"));
}

/// Says what is missing from the result, or could be misread in it.
void add_notes(Result& result, const Request& request) {
  const auto& statistics = result.statistics;
  std::vector<std::string>& notes = result.notes;
  if (statistics && !statistics->collinear.empty()) {
    notes.push_back(collinear_note(*statistics, result.least_norm));
  } else if (result.rank.value_or(result.unknowns) < result.unknowns && result.least_norm) {
    notes.emplace_back("the rank is not full, so of the many solutions this has least norm");
  }
  if (!result.least_norm) {
    notes.emplace_back("this solution has the least residual, but may not have the least norm");
  }
  if (!statistics) return;
  if (request.nonnegative) return;
  if (statistics->ridge > 0) {
    notes.emplace_back("no standard errors, since --ridge biases the estimates");
  } else if (request.solver.epsilon > 0) {
    notes.emplace_back("no standard errors, since they cost more than --epsilon saves");
  } else if (statistics->has_normal_tests() && statistics->covariance == "classical") {
    // The dispersion is known, so even an exact fit has standard errors.
    note_overdispersion(*statistics, notes);
  } else if (statistics->degrees_of_freedom == 0) {
    notes.emplace_back("no standard errors, since no degree of freedom is left");
  } else if (statistics->covariance.empty() || statistics->has_normal_tests()) {
    return;
  } else if (statistics->r_squared == 1 || std::isnan(statistics->r_squared)) {
    notes.emplace_back("the fit is all but exact, so the standard errors may be rounding alone");
  }
}

void run(const Request& request) {
  const File out(dup(STDOUT_FILENO), "standard output");
  check_outputs(request);
  const auto start = std::chrono::steady_clock::now();
  Result result = solve(request);
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  add_notes(result, request);
  // Nothing is written until all is known.
  std::vector<std::pair<std::string, std::string>> files;
  if (request.predictions) {
    files.emplace_back(*request.predictions, predictions_report(result));
    result.predictions.clear();
  }
  if (request.fitted) files.emplace_back(*request.fitted, fitted_report(result));
  if (request.plot) files.emplace_back(*request.plot, plot_report(result));
  if (request.output) files.emplace_back(*request.output, file_report(result, *request.output));
  const std::string report = request.json ? json_report(result) : text_report(result);
  for (const auto& [path, content] : files) write_whole_file(path, content);
  out.write(report.data(), report.size());
}

}  // namespace
}  // namespace fit

int main(int argc, char** argv) try {
  fit::Request request;
  if (const std::optional<int> status = fit::parse_flags(argc, argv, request)) return *status;
  fit::run(request);
  return EXIT_SUCCESS;
} catch (const std::bad_alloc&) {
  std::cerr << "sketchls-fit: out of memory; --stream needs less where there are many rows\n";
  return EXIT_FAILURE;
} catch (const std::exception& error) {
  // The library's messages start with the name of its function.
  std::string_view message = error.what();
  if (message.starts_with("sketchls::")) message.remove_prefix(message.find(": ") + 2);
  std::cerr << "sketchls-fit: " << message << '\n';
  return EXIT_FAILURE;
}
