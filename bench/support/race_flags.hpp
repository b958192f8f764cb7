// The command line of the benchmarks that race LAPACK.
#pragma once

#include <regex>
#include <stdexcept>
#include <string>

#include "support/dense_problems.hpp"

namespace bench {

struct RaceFlags {
  static constexpr const char* usage =
      "the arguments are:\n"
      "  REGEX         only the problems whose names match, such as 'x200 ill'\n"
      "  --only-lstsq  time no peer\n"
      "  --no-eigen    leave out Eigen, the slowest peer\n"
      "  --shrink=K    divide both dimensions by K, for a quick try";

  RaceFlags(int argc, char** argv) {
    const std::regex shrink_flag("--shrink=([1-9][0-9]{0,8})");
    const std::regex filter_flag("--benchmark_filter=(.*)|([^-].*)");
    for (int i = 1; i < argc; ++i) {
      const std::string argument = argv[i];
      std::smatch match;
      if (argument == "--only-lstsq") {
        lapack = eigen = false;
      } else if (argument == "--no-eigen") {
        eigen = false;
      } else if (std::regex_match(argument, match, shrink_flag)) {
        shrink = std::stoi(match[1]);
      } else if (std::regex_match(argument, match, filter_flag)) {
        filter = match.str(1) + match.str(2);
      } else if (!argument.starts_with("--benchmark_")) {  // those are for the other benchmarks
        throw std::invalid_argument(argument + " is not known; " + usage);
      }
    }
  }

  [[nodiscard]] bool selects(const Task& task) const {
    return std::regex_search(task.name(), filter);
  }

  std::regex filter{""};
  bool lapack = true;
  bool eigen = true;
  Index shrink = 1;
};

}  // namespace bench
