#include "fit/matrix/npy_header.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <string>
#include <string_view>
#include <vector>

#include "fit/input/error.hpp"
#include "fit/input/formats.hpp"
#include "fit/input/limits.hpp"
#include "fit/input/number.hpp"
#include "fit/input/unicode.hpp"

namespace fit {
namespace {

/// No file system holds more, and sums and small multiples of it fit in 64 bits.
constexpr std::size_t most_data_bytes = std::size_t{1} << 56U;

constexpr std::array<std::string_view, 14> number_types{"b1", "i1", "i2", "i4", "i8", "u1", "u2",
                                                        "u4", "u8", "f2", "f4", "f8", "c8", "c16"};

std::string read_exactly(const File& file, std::size_t bytes) {
  std::string text(bytes, '\0');
  if (file.read(text.data(), bytes) < bytes) {
    fail(file.name(), ": the file is truncated: it ends inside the .npy header");
  }
  return text;
}

/// The text after 'key': in a Python dictionary that has no spaces and only single quotes.
std::string_view value_of(std::string_view dictionary, std::string_view key, const File& file) {
  const std::string pattern = concat("'", key, "':");
  const std::size_t at = dictionary.find(pattern);
  if (at == npos) fail(file.name(), ": the .npy header has no '", key, "'");
  return dictionary.substr(at + pattern.size());
}

void read_type(std::string_view value, NpyHeader& header, const File& file) {
  const std::string_view descr =
      value.starts_with('\'') ? value.substr(1, value.find('\'', 1) - 1) : "structured";
  std::string_view type = descr;
  if (type.find_first_of("<>|=") == 0) type.remove_prefix(1);
  if (std::find(number_types.begin(), number_types.end(), type) == number_types.end()) {
    fail(file.name(), ": the array's type is ", shown(descr),
         ", not a number type of up to 64 bits; save it after .astype(float)");
  }
  header.kind = type[0];
  header.item_bytes = parse_count(type.substr(1)).value_or(0);
  header.swapped = descr[0] == (std::endian::native == std::endian::little ? '>' : '<');
}

void read_shape(std::string_view value, NpyHeader& header, const File& file) {
  const std::size_t close = value.find(')');
  if (!value.starts_with('(') || close == npos) fail(file.name(), ": the shape is not a tuple");
  std::vector<std::size_t> shape;
  for (std::string_view rest = value.substr(1, close - 1); !rest.empty();) {
    std::string_view word = rest.substr(0, rest.find(','));
    rest.remove_prefix(std::min(word.size() + 1, rest.size()));
    if (word.ends_with('L')) word.remove_suffix(1);  // Python 2 marked long integers.
    const auto size = parse_count(word);
    if (!size) fail(file.name(), ": ", shown(word), " in the shape is not a size");
    shape.push_back(*size);
  }
  if (shape.empty() || shape.size() > 2) {
    fail(file.name(), ": the array has ", shape.size(), " dimensions; it must have 1 or 2");
  }
  header.dimensions = shape.size();
  header.rows = shape[0];
  header.cols = shape.size() == 2 ? shape[1] : 1;
  // An array with no entries could declare any other side, which no data would then vouch for.
  if (header.rows == 0 || header.cols == 0) fail(file.name(), ": the array is empty");
  if (header.rows > most_data_bytes / header.item_bytes / header.cols) {
    fail(file.name(), ": the shape ", header.rows, " by ", header.cols, " is too large for a file");
  }
}

}  // namespace

NpyHeader read_npy_header(const File& file) {
  constexpr std::string_view magic = "\x93NUMPY";
  std::string start(magic.size(), '\0');
  start.resize(file.read(start.data(), start.size()));
  if (start != magic) {
    constexpr std::size_t bytes_to_judge = 512;
    const std::size_t known = start.size();
    start.resize(bytes_to_judge);
    start.resize(known + file.read(start.data() + known, bytes_to_judge - known));
    const auto what = start.starts_with("\x1F\x8B") ? "compressed with gzip; unpack it first"
                                                    : foreign_format(start);
    fail(file.name(), ": this is not an .npy file", what ? "; it is " : "", what.value_or(""));
  }
  const std::size_t version = static_cast<unsigned char>(read_exactly(file, 2)[0]);
  if (version < 1 || version > 3) {
    fail(file.name(), ": .npy version ", version, " is unknown; 1, 2 and 3 can be read");
  }
  const std::string length_bytes = read_exactly(file, version == 1 ? 2 : 4);
  std::size_t length = 0;
  for (std::size_t i = length_bytes.size(); i-- > 0;) {
    length = length * 256 + static_cast<unsigned char>(length_bytes[i]);
  }
  if (length > limits::npy_header_bytes) {
    fail(file.name(), ": the .npy header is longer than the limit of ", limits::npy_header_bytes,
         " bytes");
  }
  std::string dictionary = read_exactly(file, length);
  std::erase_if(dictionary, [](char c) { return c == ' ' || c == '\n' || c == '\t'; });
  std::replace(dictionary.begin(), dictionary.end(), '"', '\'');

  NpyHeader header;
  header.data_offset = magic.size() + 2 + length_bytes.size() + length;
  read_type(value_of(dictionary, "descr", file), header, file);
  read_shape(value_of(dictionary, "shape", file), header, file);
  const std::string_view order = value_of(dictionary, "fortran_order", file);
  header.column_major = order.starts_with("True");
  if (!header.column_major && !order.starts_with("False")) {
    fail(file.name(), ": 'fortran_order' is neither True nor False");
  }
  return header;
}

}  // namespace fit
