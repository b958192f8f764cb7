// What the command line asks for.
#pragma once

#include <optional>
#include <sketchls/core/options.hpp>
#include <string>
#include <vector>

#include "fit/table/options.hpp"

namespace fit {

struct Request {
  /// One table, or the matrices A and b.
  std::vector<std::string> files;
  /// Its `intercept` and `stream` hold for matrices too.
  TableOptions table;
  sketchls::Options solver;
  bool frequency_weights = false;
  bool regression = false;
  bool json = false;
  std::optional<std::string> output;
};

/// The exit status for a command line that cannot be understood.
inline constexpr int usage_status = 2;

/// Fills `request`. Returns the exit status instead if it has printed the help, the version or what
/// is wrong with the arguments.
[[nodiscard]] std::optional<int> parse_flags(int argc, char** argv, Request& request);

}  // namespace fit
