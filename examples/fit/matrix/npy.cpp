#include "fit/matrix/npy.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>
#include <vector>

#include "fit/input/error.hpp"

namespace fit {
namespace {

/// Entries converted at a time: they stay in cache between the read and the conversion.
constexpr std::size_t block_entries = std::size_t{1} << 15U;

/// IEEE 754 binary16.
struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const int exponent = (bits / 1024) % 32;
    const int fraction = bits % 1024;
    double size =
        exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
    if (exponent == 31) {
      size = fraction == 0 ? std::numeric_limits<double>::infinity()
                           : std::numeric_limits<double>::quiet_NaN();
    }
    return bits >= 0x8000 ? -size : size;
  }
};

struct Boolean {
  std::uint8_t byte;

  explicit operator double() const { return byte != 0 ? 1 : 0; }
};

/// Turns `count` packed values at the start of `values` into doubles. It goes from the last to the
/// first, so that none is overwritten before it is read.
template <class Stored>
void widen(double* values, std::size_t count, bool swapped) {
  const auto* packed = reinterpret_cast<const unsigned char*>(values);
  for (std::size_t i = count; i-- > 0;) {
    std::array<unsigned char, sizeof(Stored)> bytes{};
    std::memcpy(bytes.data(), packed + i * sizeof(Stored), sizeof(Stored));
    if (swapped) std::reverse(bytes.begin(), bytes.end());
    values[i] = static_cast<double>(std::bit_cast<Stored>(bytes));
  }
}

template <class... Stored>
void widen_by_size(std::size_t bytes, double* values, std::size_t count, bool swapped) {
  ((sizeof(Stored) == bytes ? widen<Stored>(values, count, swapped) : void()), ...);
}

/// Stops one byte past `bytes`, which is enough to tell that there are too many.
File copy_to_temporary(const File& pipe, std::size_t bytes) {
  File copy = File::temporary();
  std::vector<char> block(block_entries * sizeof(double));
  for (std::size_t left = bytes + 1; left > 0;) {
    const std::size_t count = pipe.read(block.data(), std::min(left, block.size()));
    if (count == 0) break;
    copy.write(block.data(), count);
    left -= count;
  }
  return copy;
}

}  // namespace

NpyFile::NpyFile(const std::string& path)
    : file_(File::open(path)), header_(read_npy_header(file_)) {
  const std::string name = file_.name();
  if (!file_.size()) {
    file_ = copy_to_temporary(file_, header_.data_bytes());
    header_.data_offset = 0;
  }
  const std::size_t size = file_.size().value_or(0);
  const std::size_t bytes = size - std::min(size, header_.data_offset);
  if (bytes < header_.data_bytes()) {
    fail(name, ": the file is truncated: its shape ", rows(), " by ", cols(), " needs ",
         header_.data_bytes(), " bytes of data, and it has ", bytes);
  }
  if (bytes > header_.data_bytes()) {
    fail(name, ": there are more data than its shape ", rows(), " by ", cols(), " declares");
  }
}

bool NpyFile::is_mappable() const {
  return (header_.kind == 'f' || is_complex()) && header_.item_bytes == parts() * sizeof(double) &&
         !header_.swapped && header_.data_offset % (parts() * sizeof(double)) == 0;
}

void NpyFile::read_entries(std::size_t first, std::size_t count, double* into) const {
  file_.read_at(header_.data_offset + first * header_.item_bytes, into, count * header_.item_bytes);
  if (is_mappable()) return;
  const std::size_t bytes = header_.item_bytes / parts();
  const std::size_t values = count * parts();
  const bool swapped = header_.swapped;
  using std::int8_t, std::int16_t, std::int32_t, std::int64_t;
  using std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t;
  switch (header_.kind) {
    case 'b':
      return widen<Boolean>(into, values, swapped);
    case 'i':
      return widen_by_size<int8_t, int16_t, int32_t, int64_t>(bytes, into, values, swapped);
    case 'u':
      return widen_by_size<uint8_t, uint16_t, uint32_t, uint64_t>(bytes, into, values, swapped);
    default:
      return widen_by_size<Half, float, double>(bytes, into, values, swapped);
  }
}

const double* NpyFile::load(const Progress& progress) {
  if (is_mappable()) {
    if (loaded_.size() == 0) loaded_ = Mapping(file_, header_.data_offset + header_.data_bytes());
    const std::size_t before_data = header_.data_offset / sizeof(double);
    return loaded_.doubles() + before_data;
  }
  if (loaded_.size() == 0) {
    const std::size_t entries = rows() * cols();
    Mapping values(entries, parts());
    for (std::size_t first = 0; first < entries; first += block_entries) {
      const std::size_t count = std::min(block_entries, entries - first);
      read_entries(first, count, values.doubles() + first * parts());
      if (progress) progress((first + count) * header_.item_bytes, header_.data_bytes());
    }
    loaded_ = std::move(values);
  }
  return loaded_.doubles();
}

void NpyFile::read_rows(std::size_t first, std::size_t count, double* into) const {
  if (first > rows() || count > rows() - first) {
    fail(file_.name(), ": cannot read ", count_of(count, "row"), " from row ", first, " of ",
         rows());
  }
  if (!column_major()) return read_entries(first * cols(), count * cols(), into);
  for (std::size_t j = 0; j < cols(); ++j) {
    read_entries(j * rows() + first, count, into + j * count * parts());
  }
}

}  // namespace fit
