#include <filesystem>
#include <fstream>
#include <random>

#include "fit/output/csv.hpp"
#include "npy_support.hpp"
#include "program_support.hpp"

#if defined(__SANITIZE_ADDRESS__)
#define SKETCHLS_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SKETCHLS_SANITIZED
#endif
#endif

// AddressSanitizer reserves terabytes of address space, and only Linux enforces a limit on it.
#if defined(__linux__) && !defined(SKETCHLS_SANITIZED)

namespace program_stream_test {

using namespace support;

TEST_CASE("--stream fits files four times the size of the memory that it is allowed") {
  constexpr std::size_t limit = std::size_t{24} << 20U;
  constexpr std::size_t cols = 8;
  constexpr std::size_t period = 5003;  // rows, which repeat; no block is a multiple of it
  std::mt19937_64 engine(1);
  std::normal_distribution<double> normal;
  Values X;
  Values y(period);
  std::string text;
  for (double& response : y) {
    response = 5 + normal(engine);
    for (std::size_t j = 0; j < cols; ++j) {
      response += X.emplace_back(100.0 * static_cast<double>(j) + normal(engine));
      text += fit::csv_number(X.back()) + ',';
    }
    text += fit::csv_number(response) + '\n';
  }
  const Scratch folder;
  const auto write = [&](const char* name, const std::string& head, const std::string& rows,
                         std::size_t times) {
    std::ofstream file(folder.path(name), std::ios::binary);
    file << head;
    for (std::size_t i = 0; i < times; ++i) file << rows;
  };
  const std::size_t times = 4 * limit / (X.size() * sizeof(double)) + 1;
  write("t.csv", "a,b,c,d,e,f,g,h,y\n", text, 4 * limit / text.size() + 1);
  write("X.npy", npy_header("<f8", fit::concat(times * period, ", ", cols)), packed<double>(X),
        times);
  write("y.npy", npy_header("<f8", fit::concat(times * period, ",")), packed<double>(y), times);
  REQUIRE(std::filesystem::file_size(folder.path("t.csv")) >= 4 * limit);
  REQUIRE(std::filesystem::file_size(folder.path("X.npy")) >= 4 * limit);

  // Each further thread would take address space for its stack.
  const auto limited = [&](const std::string& command) {
    return run_in(folder, fit::concat("ulimit -v ", limit / 1024, "; ", command, " --threads 1"));
  };
  for (const std::string command :
       {"cat t.csv | fit - --response y --json", "fit X.npy y.npy --regression --json"}) {
    INFO(command);
    expect_failure(limited(command), 1, "--stream");
    // The intercept is the difference of numbers a thousand times its size.
    expect_same_model(limited(command + " --stream"), run_in(folder, command), 1e-11);
  }
  expect_close(limited("fit X.npy y.npy --json --stream").numbers("coefficients"),
               run_in(folder, "fit X.npy y.npy --json").numbers("coefficients"), 1e-11);
}

}  // namespace program_stream_test

#endif
