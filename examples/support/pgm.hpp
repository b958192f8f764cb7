// Grey images in Netpbm's PGM format, as matrices with 0 for black and 1 for white.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

namespace support {

/// Reads the binary (P5) or the plain (P2) form, of up to 16 bits.
/// Throws std::runtime_error, naming the file, if it is absent or damaged.
inline Eigen::MatrixXd read_pgm(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot open " + path);
  const auto require = [&](bool holds, const char* fault) {
    if (!holds) throw std::runtime_error(path + fault);
  };
  const auto number = [&] {
    while ((file >> std::ws).peek() == '#') {
      file.ignore(std::numeric_limits<std::streamsize>::max(), '\n');
    }
    int value = 0;
    file >> value;
    return value;
  };
  const int form = file.get() == 'P' ? file.get() : 0;
  require(form == '2' || form == '5', " is not a PGM image");
  const Eigen::Index width = number();
  const Eigen::Index height = number();
  const int white = number();
  require(file && width > 0 && height > 0 && white > 0 && white < 65536, " has a bad PGM header");
  file.get();

  // The memory grows with the pixels that are there, whatever the header claims.
  std::vector<double> pixels;
  for (Eigen::Index i = 0; i < width * height; ++i) {
    int value = form == '2' ? number() : file.get();
    if (form == '5' && white > 255) value = 256 * value + file.get();
    require(!file.fail(), " has fewer pixels than its header says");
    require(value >= 0 && value <= white, " has a pixel outside the range in its header");
    pixels.push_back(static_cast<double>(value) / white);
  }
  return Eigen::MatrixXd::Map(pixels.data(), width, height).transpose();
}

/// Writes the binary form with 8 bits. Throws std::runtime_error if that fails.
inline void write_pgm(const std::string& path, const Eigen::MatrixXd& image) {
  std::ofstream file(path, std::ios::binary);
  file << "P5\n" << image.cols() << ' ' << image.rows() << "\n255\n";
  for (const double pixel : image.reshaped<Eigen::RowMajor>()) {
    file.put(static_cast<char>(std::lround(255 * std::clamp(pixel, 0.0, 1.0))));
  }
  file.close();
  if (!file) throw std::runtime_error("cannot write " + path);
}

}  // namespace support
