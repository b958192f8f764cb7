// Solves one large problem in every way, and prints the time and the residual of each.
#include <Eigen/QR>
#include <chrono>
#include <cstdio>
#include <functional>
#include <sketchls/sketchls.hpp>

int main() {
  using namespace sketchls;
  constexpr Index n = 400'000;
  constexpr Index d = 50;
  const Eigen::MatrixXd A = Eigen::MatrixXd::Random(n, d);
  const Eigen::VectorXd b = A * Eigen::VectorXd::Random(d) + 4 * Eigen::VectorXd::Random(n);

  std::printf("A is %td x %td\n\n%-38s %9s %9s %18s\n", n, d, "", "seconds", "speed-up",
              "residual / least");
  double first_seconds = 0;
  double least = 0;
  const auto row = [&](const char* name, const std::function<Eigen::VectorXd()>& solve) {
    const auto start = std::chrono::steady_clock::now();
    const Eigen::VectorXd x = solve();
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    const double residual = (A * x - b).norm();
    if (least == 0) {
      first_seconds = time.count();
      least = residual;
    }
    std::printf("%-38s %9.3f %8.1fx %18.9f\n", name, time.count(), first_seconds / time.count(),
                residual / least);
  };

  row("Eigen householderQr", [&] { return A.householderQr().solve(b).eval(); });
  row("direct_solve", [&] { return direct_solve(A, b).x; });
  row("lstsq", [&] { return lstsq(A, b).x; });
  row("lstsq, epsilon 0.01", [&] { return lstsq(A, b, {.epsilon = 0.01}).x; });

  constexpr Index k = 20 * d;  // leaves a residual about d/2k above the least
  const SparseSign<double> S(k, n);
  row("sketch_and_precondition, SparseSign", [&] { return sketch_and_precondition(S, A, b).x; });
  row("sketch_and_solve, SparseSign", [&] { return sketch_and_solve(S, A, b).x; });
  row("sketch_and_solve, CountSketch",
      [&] { return sketch_and_solve(CountSketch<double>(k, n), A, b).x; });
  row("sketch_and_solve, SRHT", [&] { return sketch_and_solve(SRHT<double>(k, n), A, b).x; });
  row("sketch_and_solve, Gaussian",
      [&] { return sketch_and_solve(Gaussian<double>(k, n), A, b).x; });
}
