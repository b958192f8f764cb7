// Reads Fashion-MNIST (Zalando Research) from Debian's package dataset-fashion-mnist, or from the
// folder that the environment variable SKETCHLS_FASHION_MNIST names. Link with zlib.
#pragma once

#include <zlib.h>

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace support {

struct FashionMnist {
  static constexpr int side = 28;
  static constexpr int classes = 10;

  /// One image in each row, divided by 255.
  Eigen::MatrixXd pixels;
  /// From 0 to classes − 1.
  Eigen::VectorXi labels;
};

/// All the bytes of a gzip file, whose checksum is verified.
inline std::vector<std::uint8_t> read_gzip(const std::string& path) {
  const std::unique_ptr<gzFile_s, decltype(&gzclose)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file) {
    throw std::runtime_error("cannot open " + path +
                             "; install the package dataset-fashion-mnist, or set "
                             "SKETCHLS_FASHION_MNIST to a folder with its four files");
  }
  constexpr int step = 1 << 20;
  std::vector<std::uint8_t> bytes;
  for (int count = step; count == step;) {
    const std::size_t size = bytes.size();
    bytes.resize(size + step);
    count = std::max(gzread(file.get(), &bytes[size], step), 0);
    bytes.resize(size + count);
  }
  int status = Z_OK;
  const char* message = gzerror(file.get(), &status);
  if (status != Z_OK) throw std::runtime_error(std::string("cannot read ") + message);
  return bytes;
}

/// The entries of an IDX file that holds any number of byte arrays of the given shape.
inline std::vector<std::uint8_t> read_idx(const std::string& path,
                                          const std::vector<std::size_t>& shape) {
  std::vector<std::uint8_t> bytes = read_gzip(path);
  const auto word = [&](std::size_t index) {
    std::size_t value = 0;
    for (std::size_t b = 0; b < 4; ++b) value = value << 8U | bytes[4 * index + b];
    return value;
  };
  constexpr std::size_t unsigned_bytes = 0x800;  // the first word adds the number of dimensions
  const std::size_t header = 4 * (2 + shape.size());
  bool valid = bytes.size() >= header && word(0) == unsigned_bytes + 1 + shape.size();
  std::size_t entries = valid ? word(1) : 0;
  for (std::size_t i = 0; valid && i < shape.size(); ++i) {
    valid = word(2 + i) == shape[i];
    entries *= shape[i];
  }
  if (!valid || bytes.size() != header + entries) {
    throw std::runtime_error(path + " is not a whole Fashion-MNIST file");
  }
  bytes.erase(bytes.begin(), bytes.begin() + static_cast<std::ptrdiff_t>(header));
  return bytes;
}

/// `part` is "train" (60,000 images) or "t10k" (10,000).
/// Throws std::runtime_error, naming the file, if one is absent or damaged.
inline FashionMnist load_fashion_mnist(const std::string& part) {
  constexpr int side = FashionMnist::side;
  const char* folder = std::getenv("SKETCHLS_FASHION_MNIST");  // NOLINT(concurrency-mt-unsafe)
  const std::string stem =
      std::string(folder != nullptr ? folder : "/usr/share/datasets/fashion-mnist") + "/" + part;
  const auto pixels = read_idx(stem + "-images-idx3-ubyte.gz", {side, side});
  const auto labels = read_idx(stem + "-labels-idx1-ubyte.gz", {});
  if (pixels.size() != labels.size() * side * side ||
      std::ranges::any_of(labels, [](int label) { return label >= FashionMnist::classes; })) {
    throw std::runtime_error(stem + "-labels-idx1-ubyte.gz does not hold a class for each image");
  }
  using Bytes = Eigen::Matrix<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const auto count = static_cast<Eigen::Index>(labels.size());
  return {Bytes::Map(pixels.data(), count, Eigen::Index{side} * side).cast<double>() / 255,
          Bytes::Map(labels.data(), count, 1).cast<int>()};
}

}  // namespace support
