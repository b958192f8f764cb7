// The reader alone, for bench/parse.py: prints the seconds, the rows and the sum of the response.
#include <chrono>
#include <cstddef>
#include <exception>
#include <iomanip>
#include <iostream>
#include <numeric>
#include <string_view>

#include "fit/design/reader.hpp"

int main(int argc, char** argv) try {
  if (argc < 3) {
    std::cerr << "usage: sketchls_fit_read TABLE RESPONSE [--stream]\n";
    return 2;
  }
  constexpr std::size_t streamed_rows = 8192;
  const bool stream = argc > 3 && std::string_view(argv[3]) == "--stream";
  const auto start = std::chrono::steady_clock::now();
  fit::TextStream text(argv[1], "", {});
  fit::TableReader reader(text, {.response = argv[2], .stream = stream});
  double sum = 0;
  for (fit::DesignBlock block; reader.read(block, stream ? streamed_rows : reader.rows());) {
    sum = std::accumulate(block.y(), block.y() + block.rows(), sum);
  }
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::cout << std::setprecision(17) << seconds.count() << ' ' << reader.rows() << ' ' << sum
            << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
