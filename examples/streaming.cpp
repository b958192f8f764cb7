// Fits ten million rows that never exist at one time. Two producers each see half of them; one
// stores its state, and the other loads and merges it.
#include <Eigen/Core>
#include <cstdint>
#include <iostream>
#include <random>
#include <sketchls/stream/streaming_least_squares.hpp>
#include <sstream>

namespace {

using Stream = sketchls::StreamingLeastSquares<double>;

/// Noisy readings of y = 2 − 3t + t²/2, a thousand at a time.
Stream produce(double epsilon, std::uint64_t producer) {
  // Sketches can be merged only if their seeds differ.
  Stream stream(3, 1, {.epsilon = epsilon, .seed = {producer}});
  std::mt19937_64 engine(producer);
  std::uniform_real_distribution<double> uniform(-1, 1);
  Eigen::MatrixXd A(1000, 3);
  Eigen::VectorXd y(1000);
  while (stream.rows() < 5'000'000) {
    for (Eigen::Index i = 0; i < A.rows(); ++i) {
      const double t = 5 * uniform(engine);
      A.row(i) << 1, t, t * t;
      y(i) = 2 - 3 * t + t * t / 2 + uniform(engine);
    }
    stream.add_rows(A, y);
  }
  return stream;
}

}  // namespace

int main() {
  for (const double epsilon : {0.0, 0.01}) {
    std::stringstream file;  // open a real file with std::ios::binary
    produce(epsilon, 1).save(file);

    Stream all = produce(epsilon, 2);
    all.merge(Stream::load(file));
    const auto fit = all.solve();
    std::cout << "epsilon " << epsilon << ": " << all.rows() << " rows, stored in "
              << file.str().size() << " bytes\n  " << fit << "\n  x = " << fit.x.transpose()
              << '\n';
    if (!fit.ok()) return 1;
  }
}
