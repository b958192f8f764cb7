// What the command line asks for.
#pragma once

#include <cstddef>
#include <optional>
#include <sketchls/core/options.hpp>
#include <string>
#include <vector>

#include "fit/program/family.hpp"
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

  /// The 0 to 3 of HC0 to HC3.
  std::optional<std::size_t> robust;
  bool choose_ridge = false;
  bool nonnegative = false;
  /// The table of new rows, and the files to write.
  std::optional<std::string> predict, predictions, fitted, plot;
  /// One of the flags given that only a table can take, other than --response.
  std::string table_flag;
  /// Null for the linear model.
  const Family* family = nullptr;

  [[nodiscard]] bool wants_rows() const { return fitted || plot; }
};

/// The exit status for a command line that cannot be understood.
inline constexpr int usage_status = 2;

/// Fills `request`. Returns the exit status instead if it has printed the help, the version or what
/// is wrong with the arguments.
[[nodiscard]] std::optional<int> parse_flags(int argc, char** argv, Request& request);

}  // namespace fit
