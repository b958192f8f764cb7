// Replaces a grey image by the matrix of least rank that is within a relative error of it.
// Usage: compress_image [IN.pgm OUT.pgm [ERROR]]
// With no arguments it draws an image and writes compressed.pgm. The default error is 0.05.
#include <complex>
#include <cstdlib>
#include <exception>
#include <iostream>
#include <sketchls/approx/low_rank.hpp>
#include <stdexcept>
#include <string>

#include "support/pgm.hpp"

Eigen::MatrixXd mandelbrot() {
  Eigen::MatrixXd image(600, 800);
  for (int col = 0; col < image.cols(); ++col) {
    for (int row = 0; row < image.rows(); ++row) {
      const std::complex c(col / 250.0 - 2.2, row / 250.0 - 1.2);
      int steps = 0;
      for (std::complex<double> z; steps < 32 && std::norm(z) < 4; ++steps) z = z * z + c;
      image(row, col) = 1 - steps / 32.0;
    }
  }
  return image;
}

int main(int argc, char** argv) try {
  char* end = nullptr;
  const double error = argc == 4 ? std::strtod(argv[3], &end) : 0.05;
  if (argc == 2 || argc > 4 || (end != nullptr && *end != '\0')) {
    throw std::invalid_argument("usage: compress_image [IN.pgm OUT.pgm [ERROR]]");
  }
  const std::string output = argc > 1 ? argv[2] : "compressed.pgm";
  const Eigen::MatrixXd image = argc > 1 ? support::read_pgm(argv[1]) : mandelbrot();

  const auto svd = sketchls::low_rank(image, sketchls::RelativeError(error));
  support::write_pgm(output, svd.U * svd.singular_values.asDiagonal() * svd.V.transpose());

  std::cout << output << ": " << svd << '\n'
            << "The factors hold " << svd.U.size() + svd.rank() + svd.V.size()
            << " numbers, and the image " << image.size() << ".\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
