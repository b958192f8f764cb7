// Running sketchls-fit as a user does, and reading what it prints.
#pragma once

#include <sys/wait.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <sstream>
#include <string>

#include "expect.hpp"
#include "scratch.hpp"
#include "support/data.hpp"

namespace support {

inline std::string shell_word(const std::string& text) {
  std::string word = "'";
  for (const char byte : text) word += byte == '\'' ? "'\\''" : std::string(1, byte);
  return word + "'";
}

struct Run {
  int status = 0;
  std::string out;
  std::string err;

  /// The numbers in the value of the first JSON member of this name, in order; NaN for null.
  [[nodiscard]] Values numbers(const std::string& name) const {
    const std::size_t member = out.find('"' + name + "\": ");
    INFO("no " << name << " in " << out << err);
    REQUIRE(member != std::string::npos);
    Values values;
    int depth = 0;
    for (const char* at = out.c_str() + member + name.size() + 4;; ++at) {
      depth += (*at == '[' || *at == '{' ? 1 : 0) - (*at == ']' || *at == '}' ? 1 : 0);
      if (*at == '"') {
        while (*++at != '"') at += *at == '\\' ? 1 : 0;
      } else if (*at == 'n') {
        values.push_back(NAN);
      } else if (*at == '-' || (*at >= '0' && *at <= '9')) {
        char* end = nullptr;
        values.push_back(std::strtod(at, &end));
        at = end - 1;
      }
      if (depth == 0) return values;
    }
  }

  [[nodiscard]] double number(const std::string& name) const { return numbers(name).at(0); }
};

/// Runs a shell command in `folder`. In it, `fit` is the program.
inline Run run_in(const Scratch& folder, const std::string& command) {
  const Scratch streams;
  // LeakSanitizer would otherwise list its suppressions on standard error.
  const std::string script =
      "export LSAN_OPTIONS=\"$LSAN_OPTIONS:print_suppressions=0\"; fit() { " +
      shell_word(SKETCHLS_FIT) + " \"$@\"; }; cd " + shell_word(folder.path()) + " && (" + command +
      ") </dev/null >" + shell_word(streams.path("out")) + " 2>" + shell_word(streams.path("err"));
  // NOLINTNEXTLINE(bugprone-command-processor): the tests are shell commands, as users write them
  const int status = std::system(script.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, content_of(streams.path("out")),
          content_of(streams.path("err"))};
}

/// In a folder that has the table as t.csv.
inline Run run_on(const std::string& table, const std::string& command) {
  const Scratch folder;
  static_cast<void>(folder.write(table, "t.csv"));
  return run_in(folder, command);
}

/// On one of the public tables, with --json.
inline Run run_on_data(const std::string& name, const std::string& flags) {
  return run_in({}, "fit --json " + shell_word(data_path("tables/" + name)) + " " + flags);
}

/// Of a file in the folder formulas/.
inline std::string formula_path(const std::string& name) {
  return std::filesystem::path(SKETCHLS_FIT_FORMULAS) / name;
}

/// Those up to the next tab, which spaces part. They may be "nan".
inline Values take_numbers(std::istream& fields) {
  std::string field;
  std::getline(fields, field, '\t');
  std::istringstream words(field);
  Values numbers;
  for (std::string word; words >> word;) numbers.push_back(std::stod(word));
  return numbers;
}

/// Entry by entry, relative to the wanted value or, if that is 0, to 1.
inline void expect_close(const Values& found, const Values& wanted, double tolerance = 1e-12) {
  REQUIRE(found.size() == wanted.size());
  for (std::size_t j = 0; j < found.size(); ++j) {
    CAPTURE(j, found[j], wanted[j]);
    const double error =
        std::abs(found[j] - wanted[j]) / (wanted[j] == 0 ? 1 : std::abs(wanted[j]));
    CHECK((std::isnan(wanted[j]) ? std::isnan(found[j]) : error <= tolerance));
  }
}

inline void expect_same_model(const Run& found, const Run& wanted, double tolerance) {
  for (const char* name : {"coefficients", "standard_errors", "t_values", "r_squared", "rank",
                           "residual_norm", "residual_standard_deviation", "rows_used"}) {
    INFO(name);
    expect_close(found.numbers(name), wanted.numbers(name), tolerance);
  }
}

/// A failure prints nothing but its message.
inline void expect_failure(const Run& run, int status, const char* words) {
  CHECK(run.status == status);
  CHECK(run.out.empty());
  expect_words(run.err, {"sketchls-fit: ", words});
}

}  // namespace support
