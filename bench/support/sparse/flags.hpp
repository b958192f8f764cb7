// The command line of the sparse race on a folder.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <regex>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "fit/input/unicode.hpp"

namespace bench {

/// A comparison that is made on each problem.
enum class Row : std::uint8_t { solve, no_rank, refactorize, covariance, variances };

inline constexpr std::array<std::string_view, 5> row_names = {"solve", "no-rank", "refactorize",
                                                              "covariance", "variances"};

struct FolderFlags {
  static constexpr const char* usage =
      "after a folder, the arguments are:\n"
      "  --filter=REGEX  only the problems whose names match\n"
      "  --rows=LIST     some of solve,no-rank,refactorize,covariance,variances; by default all\n"
      "  --only-lstsq    time no peer\n"
      "  --seconds=S     stop a solver after this long; by default 30\n"
      "  --gigabytes=G   the memory that a solver may take; by default 8\n"
      "  --rounds=K      how often those that decide a ratio take turns; by default 2\n"
      "  --csv=FILE      also write the times of the row `solve`, for performance_profile.py";

  explicit FolderFlags(const std::vector<std::string>& arguments) {
    const std::string positive = R"(((?=.*[1-9])[0-9]{1,6}(\.[0-9]{1,3})?))";
    for (const std::string& argument : arguments) {
      std::smatch match;
      const auto is = [&](const std::string& pattern) {
        return std::regex_match(argument, match, std::regex(pattern));
      };
      if (is("--(?:benchmark_)?filter=(.*)")) {
        filter = match.str(1);
      } else if (is("--rows=(.+)")) {
        choose_rows(match.str(1));
      } else if (is("--only-lstsq")) {
        peers = false;
      } else if (is("--seconds=" + positive)) {
        seconds = std::stod(match[1]);
      } else if (is("--gigabytes=" + positive)) {
        bytes = 1e9 * std::stod(match[1]);
      } else if (is("--rounds=([1-9][0-9]{0,2})")) {
        rounds = std::stoi(match[1]);
      } else if (is("--csv=(.+)")) {
        csv = match.str(1);
      } else {
        refuse(argument);
      }
    }
    if (!csv.empty() && !rows.contains(Row::solve))
      throw std::invalid_argument("--csv needs the row `solve`");
  }

  std::regex filter{""};
  std::set<Row> rows{Row::solve, Row::no_rank, Row::refactorize, Row::covariance, Row::variances};
  bool peers = true;
  double seconds = 30;
  double bytes = 8e9;
  int rounds = 2;
  std::string csv;

 private:
  [[noreturn]] static void refuse(const std::string& word) {
    throw std::invalid_argument(fit::shown(word) + " is not understood; " + usage);
  }

  void choose_rows(const std::string& list) {
    rows.clear();
    std::istringstream names(list);
    for (std::string name; std::getline(names, name, ',');) {
      const auto found = std::ranges::find(row_names, name);
      if (found == row_names.end()) refuse(name);
      rows.insert(static_cast<Row>(found - row_names.begin()));
    }
  }
};

}  // namespace bench
