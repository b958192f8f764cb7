#include <CLI/CLI.hpp>
#include <charconv>
#include <cstdint>
#include <iostream>
#include <sketchls/version.hpp>

#include "fit/formula/formula.hpp"
#include "fit/input/error.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"
#include "fit/program/request.hpp"

namespace fit {
namespace {

constexpr const char* description =
    R"(Fits a linear or generalised linear model to a table, or solves min |Ax - b|.

  sketchls-fit data.csv --response NAME   a table; - is standard input
  sketchls-fit data.csv --formula 'log(y) ~ a + log(b) * g | firm + year'
  sketchls-fit data.csv --family poisson --formula 'claims ~ age + offset(log(years))'
  sketchls-fit A.mtx b.mtx                Matrix Market files
  sketchls-fit A.npy b.npy                NumPy arrays
)";

constexpr const char* column_group = "Columns of a table, by name or by number from 1";
constexpr const char* form_group = "Form of a table, where it cannot be guessed";
constexpr const char* model_group = "Model";
constexpr const char* solver_group = "Solver";
constexpr const char* output_group = "Output";

/// More threads than any machine has; asking for millions would bring the process down.
constexpr std::uint64_t most_threads = 1024;

/// Flags that take one value. CLI11's own conversions read -1 as 2⁶⁴ − 1 and 010 as 8.
class Flags {
 public:
  Flags(CLI::App& app, const char* group) : app_(&app), group_(group) {}

  CLI::Option* value(const char* flag, const char* type, const char* help,
                     const std::function<void(const std::string&)>& take) const {
    return app_->add_option_function(flag, take, help)->type_name(type)->group(group_);
  }

  CLI::Option* text(const char* flag, const char* type, const char* help, std::string& to) const {
    return value(flag, type, help, [flag, &to](const std::string& given) {
      if (given.empty()) throw CLI::ValidationError(concat(flag, " is empty"));
      to = given;
    });
  }

  CLI::Option* file(const char* flag, const char* help, std::optional<std::string>& to) const {
    return value(flag, "FILE", help, [flag, &to](const std::string& given) {
      if (given.empty() || given == "-") refuse(flag, "a file's name", given);
      to = given;
    });
  }

  void number(const char* flag, const char* help, double& to) const {
    value(flag, "NUMBER", help,
          [flag, &to](const std::string& given) { to = not_negative(flag, given); });
  }

  static double not_negative(const char* flag, const std::string& given) {
    const double number = plain_number_or_nan(given);
    if (!(number >= 0)) refuse(flag, "a number that is not negative", given);
    return number;
  }

  void count(const char* flag, const char* help, std::uint64_t most,
             const std::function<void(std::uint64_t)>& take) const {
    value(flag, "N", help, [=](const std::string& given) {
      std::uint64_t number = 0;
      const char* end = given.data() + given.size();
      const auto [stop, error] = std::from_chars(given.data(), end, number);
      if (stop != end || error != std::errc() || number > most) {
        refuse(flag, "a whole number from 0 to " + std::to_string(most), given);
      }
      take(number);
    });
  }

  /// May be repeated. \, is a comma within an item.
  void list(const char* flag, const char* help, std::vector<std::string>& to) const {
    value(flag, "A,B,C", help, [](const std::string&) {})
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
        ->each([&to](const std::string& given) {
          to.emplace_back();
          for (std::size_t i = 0; i < given.size(); ++i) {
            if (given[i] == ',') {
              to.emplace_back();
            } else {
              to.back() += given.compare(i, 2, "\\,") == 0 ? given[++i] : given[i];
            }
          }
        });
  }

  CLI::Option* on(const char* flag, const char* help, const std::function<void()>& take) const {
    return app_->add_flag_callback(flag, take, help)->group(group_);
  }

  [[noreturn]] static void refuse(const char* flag, const std::string& wanted,
                                  const std::string& given) {
    throw CLI::ValidationError(concat(flag, " takes ", wanted, ", not ", shown(given)));
  }

 private:
  CLI::App* app_;
  const char* group_;
};

void add_column_flags(CLI::App& app, Request& request) {
  const Flags add(app, column_group);
  TableOptions& table = request.table;
  add.text("--response", "NAME", "The column to explain", table.response);
  add.text("--formula", "TEXT", "The response and the terms, in the notation of R and fixest",
           table.formula);
  add.list("--columns", "The predictors (default: all other columns)", table.columns);
  add.list("--exclude", "Columns that are not predictors", table.exclude);
  add.list("--categorical", "Columns of categories, even if they hold numbers", table.categorical);
  add.list("--baseline", "The level that the others are compared with, as COLUMN=LEVEL",
           table.baselines);
  add.list("--absorb", "Fixed effects: an intercept for each value, which is not listed",
           table.absorb);
  add.list("--cluster", "Allow for correlated errors within each value of one or two columns",
           table.clusters);
  CLI::Option* weights = add.text("--weights", "NAME", "The weight of each row", table.weights);
  add.on("--frequency-weights", "A weight counts repeats of its row, not its precision",
         [&] { request.frequency_weights = true; })
      ->needs(weights);
  add.text("--offset", "NAME", "With --family: a known term of the linear predictor", table.offset);
  add.count("--max-levels", "Leave out text columns with more values (default: 100)", SIZE_MAX,
            [&](std::uint64_t count) { table.max_levels = count; });
}

void add_form_flags(CLI::App& app, TableOptions& table) {
  const Flags add(app, form_group);
  add.value("--delimiter", "CHAR", "A character, tab or space", [&](const std::string& given) {
    if (given == "tab" || given == "\\t") table.delimiter = '\t';
    if (given == "space") table.delimiter = ' ';
    if (given.size() == 1) table.delimiter = given[0];
    if (!table.delimiter) Flags::refuse("--delimiter", "one character, tab or space", given);
  });
  add.value("--decimal", "CHAR", "The decimal mark: . or ,", [&](const std::string& given) {
    if (given != "." && given != ",") Flags::refuse("--decimal", ". or ,", given);
    table.decimal = given[0];
  });
  CLI::Option* header =
      add.on("--header", "The first row holds names", [&] { table.header = true; });
  add.on("--no-header", "The first row holds data", [&] { table.header = false; })
      ->excludes(header);
  add.count("--skip", "Lines to pass over at the top", SIZE_MAX - 1,
            [&](std::uint64_t count) { table.skip = count; });
  add.list("--missing", "More words or numbers that mean \"no value\"", table.missing);
  add.list("--zero", "Words among numbers that mean 0", table.zero);
  add.on("--keep-na", "Among words, NA is a level even without quotes",
         [&] { table.keep_na = true; });
  add.on("--keep-totals", "Take no row for a total or an average",
         [&] { table.keep_totals = true; });
  add.value("--date-order", "dmy|mdy", "Whether 01/02/2024 has the day or the month first",
            [&](const std::string& given) {
              if (given != "dmy" && given != "mdy")
                Flags::refuse("--date-order", "dmy or mdy", given);
              table.date_order = given == "dmy" ? DateOrder::day_first : DateOrder::month_first;
            });
  add.text("--encoding", "NAME", "A name that `iconv -l` lists", table.encoding);
}

const Family* family_named(const std::string& given) {
  const std::string name = folded(given);
  for (const Family* family : {&binomial_family, &poisson_family, &gamma_family}) {
    if (name == family->name) return family;
  }
  if (name != "gaussian") Flags::refuse("--family", "gaussian, binomial, poisson or gamma", given);
  return nullptr;
}

void add_model_flags(CLI::App& app, Request& request) {
  const Flags add(app, model_group);
  add.value("--family", "NAME",
            "gaussian (default), binomial for yes or no, poisson for counts, gamma for amounts",
            [&](const std::string& given) {
              request.family = family_named(given);
              request.table.binary_response = request.family == &binomial_family;
              request.regression = true;
            });
  add.on("--no-intercept", "Fit through the origin", [&] { request.table.intercept = false; });
  add.value("--ridge", "NUMBER|auto",
            "Add this times the sum of squared coefficients; auto chooses by leaving rows out",
            [&](const std::string& given) {
              request.choose_ridge = given == "auto";
              if (!request.choose_ridge)
                request.solver.ridge = Flags::not_negative("--ridge", given);
            });
  add.on("--nonnegative", "No coefficient but the intercept may be negative",
         [&] { request.nonnegative = true; });
  add.value("--robust", "[HC0..HC3]", "Allow each row its own variance (default: HC1)",
            [&](const std::string& given) {
              for (std::size_t kind = 0; kind <= 3; ++kind) {
                if (folded(given.empty() ? "hc1" : given) == concat("hc", kind))
                  request.robust = kind;
              }
              if (!request.robust)
                Flags::refuse("--robust", "HC0, HC1, HC2, HC3 or nothing", given);
            })
      ->expected(0, 1);
  add.on("--regression", "Fit A and b like a table: intercept, standard errors, R-squared",
         [&] { request.regression = true; });
}

void add_solver_flags(CLI::App& app, Request& request) {
  using sketchls::Method;
  const Flags add(app, solver_group);
  sketchls::Options& solver = request.solver;
  add.number("--epsilon", "Accept a residual of 1 + this times the least", solver.epsilon);
  constexpr const char* methods = "automatic, direct, gram or sketch, or for a system iterative";
  add.value("--method", "NAME", methods, [&](const std::string& given) {
    for (const Method method :
         {Method::automatic, Method::direct, Method::gram, Method::sketch, Method::iterative}) {
      solver.method = method;
      if (given == to_string(method)) return;
    }
    Flags::refuse("--method", methods, given);
  });
  add.count("--seed", "The seed of the sketch (default: 0)", UINT64_MAX,
            [&](std::uint64_t seed) { solver.seed = {seed}; });
  add.count("--threads", "Default: all cores. The result does not depend on it", most_threads,
            [&](std::uint64_t count) { solver.threads = static_cast<int>(count); });
  add.on("--stream", "Read in blocks, for a table or .npy file larger than memory",
         [&] { request.table.stream = true; });
}

void add_output_flags(CLI::App& app, Request& request) {
  const Flags add(app, output_group);
  add.on("--json", "Print one JSON object, at full precision", [&] { request.json = true; });
  add.file("--output", "Also save the result: .json, .mtx, .npy, or else CSV", request.output);
  add.file("--fitted", "Save the fitted value and the residual of each row, as CSV",
           request.fitted);
  add.file("--plot", "Draw the residuals, as SVG", request.plot);
  CLI::Option* predict =
      add.file("--predict", "Predict the response for the rows of this table", request.predict);
  add.file("--predictions", "Save those as CSV, and do not print them", request.predictions)
      ->needs(predict);
}

void require(bool holds, const std::string& message) {
  if (!holds) throw CLI::ValidationError(message);
}

/// Refuses flags that cannot go together, with the reason.
void check_conflicts(const CLI::App& app, const Request& request) {
  const std::string& formula = request.table.formula;
  const Outline outline = formula.empty() ? Outline() : outline_of(formula);
  const bool absorbs = !outline.absorbed.empty() || app.count("--absorb") > 0;
  const auto is_given = [&](const std::string& flag) {
    if (flag == "--absorb") return absorbs;
    if (flag == "--family") return request.family != nullptr;
    if (flag == "--ridge") return request.choose_ridge || request.solver.ridge > 0;
    if (flag == "--ridge auto") return request.choose_ridge;
    if (flag == "--robust HC2 or HC3") return request.robust >= 2;
    return app.count(flag) > 0;
  };
  const auto exclude = [&](const char* flag, std::initializer_list<const char*> others,
                           const char* reason) {
    for (const char* other : others)
      require(!is_given(flag) || !is_given(other),
              concat(flag, " does not go with ", other, ": ", reason));
  };
  exclude("--formula", {"--response", "--columns"}, "the formula names the columns");
  exclude("--family", {"--stream"}, "each step of the fit reads all the rows again");
  exclude("--family", {"--ridge auto"},
          "its leave-one-out error holds only for a linear model; give the ridge as a number");
  exclude("--family", {"--nonnegative"}, "only a linear model takes bounds");
  exclude("--family", {"--epsilon"},
          "that bounds the residual of a linear model, and not a deviance");
  require(is_given("--family") || !(outline.has_offset || is_given("--offset")),
          "offsets need --family binomial, poisson or gamma; in a linear model, subtract it from "
          "the response, as in y - z ~ x");
  exclude(
      "--stream",
      {"--absorb", "--cluster", "--robust", "--ridge auto", "--nonnegative", "--fitted", "--plot"},
      "that needs the rows in memory");
  for (const char* flag : {"--robust", "--cluster"})
    exclude(flag, {"--ridge", "--epsilon", "--nonnegative"}, "that leaves no standard errors");
  exclude("--robust HC2 or HC3", {"--absorb", "--cluster"}, "use HC1");
  exclude("--absorb", {"--ridge auto", "--nonnegative"},
          "give the column to --categorical instead");
  exclude("--absorb", {"--no-intercept"}, "the effects are intercepts");
  exclude("--ridge auto", {"--nonnegative"}, "give the ridge as a number");
  require(request.table.clusters.size() <= 2, "--cluster takes one or two columns");
}

/// Request::table_flag. --stream counts only if there is no other.
std::string table_flag(const CLI::App& app) {
  for (const CLI::Option* flag : app.get_options()) {
    std::string name = flag->get_name();
    const bool for_table =
        flag->get_group() == column_group || flag->get_group() == form_group || name == "--predict";
    if (for_table && flag->count() > 0 && name != "--response" && name != "--encoding") return name;
  }
  return app.count("--stream") > 0 ? "--stream" : "";
}

/// A flag that would have no effect is refused, lest the user believe that it had one.
void check_combination(const CLI::App& app, const Request& request) {
  const std::vector<std::string>& files = request.files;
  require(files.size() == 1 || files.size() == 2,
          concat("give one table or two matrices, not ", count_of(files.size(), "file")));
  if (files.size() == 1) {
    require(!files[0].ends_with(".npy") && !files[0].ends_with(".mtx") &&
                !files[0].ends_with(".mtx.gz"),
            concat(shown(files[0]), " is a matrix: give the file of b after it"));
    require(!request.table.response.empty() || !request.table.formula.empty(),
            "name the column to explain with --response, or give a --formula");
  } else {
    require(files[0] != "-" || files[1] != "-", "only one file can be standard input");
    const std::string flag = app.count("--response") > 0   ? "--response"
                             : app.count("--encoding") > 0 ? "--encoding"
                                                           : request.table_flag;
    require(flag.empty() || flag == "--stream",
            concat(flag, " is for one table, but two files are given"));
    require(request.regression || !(request.robust || request.choose_ridge || request.wants_rows()),
            "--robust, --ridge auto, --fitted and --plot need --regression for two files");
  }
  check_conflicts(app, request);
  require(!request.table.stream || request.solver.method <= sketchls::Method::direct,
          "--stream reads the rows once, which only --method direct can do exactly");
}

}  // namespace

std::optional<int> parse_flags(int argc, char** argv, Request& request) {
  CLI::App app(description, "sketchls-fit");
  app.set_version_flag("--version", "sketchls-fit " + std::to_string(SKETCHLS_VERSION_MAJOR) + "." +
                                        std::to_string(SKETCHLS_VERSION_MINOR) + "." +
                                        std::to_string(SKETCHLS_VERSION_PATCH));
  app.add_option("files", request.files, "A table, or A and b")->type_name("FILE");
  add_column_flags(app, request);
  add_model_flags(app, request);
  add_solver_flags(app, request);
  add_output_flags(app, request);
  add_form_flags(app, request.table);
  try {
    app.parse(argc, argv);
    request.table_flag = table_flag(app);
    request.table.number_rows = request.fitted.has_value();
    check_combination(app, request);
  } catch (const CLI::Success& done) {
    return app.exit(done);
  } catch (const CLI::ParseError& error) {
    std::cerr << "sketchls-fit: " << printable(error.what()) << "\n--help lists the flags.\n";
    return usage_status;
  } catch (const FileError& error) {  // of a formula
    std::cerr << "sketchls-fit: " << error.what() << '\n';
    return usage_status;
  }
  return std::nullopt;
}

}  // namespace fit
