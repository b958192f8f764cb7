// Files that are not plain tables: libsvm, gzip, and those that are only named.
#include <cstdint>

#include "expect.hpp"
#include "fit/matrix/libsvm.hpp"
#include "fit/matrix/npy.hpp"
#include "table_support.hpp"

namespace other_formats_test {

using namespace support;
using std::string_literals::operator""s;

fit::TextStream stream_of(const std::string& text) { return {Scratch().write(text), "", {}}; }

TEST_CASE("libsvm keeps a column for each index that occurs") {
  fit::TextStream stream =
      stream_of("# two features\n+1 qid:3 0:2.5 2000000000:1 # first\n-1\r\n\n2 2000000000:-4\n");
  REQUIRE(is_libsvm(stream));
  const fit::LibsvmFile file = read_libsvm(stream);
  expect_names(file.names, {"x0", "x2000000000"});
  expect_values({file.block.y(), file.block.y() + 3}, {1, -1, 2});
  expect_values({file.block.x(), file.block.x() + 3}, {2.5, 1, -4});
  CHECK(
      (file.block.starts == std::vector{0, 2, 2, 3} && file.block.columns == std::vector{0, 1, 1}));
}

TEST_CASE("tables are not taken for libsvm, and damaged rows are refused") {
  for (const std::string& text :
       {"1 1:10 2:20\n2 1:11 2:25\n"s, "1 0:10 1:20\n2 0:11 1:25"s, "1 0:10 5:20\n2 3:11\n"s,
        "1 0:10\n2 1:11\n"s, "1 7:75\n"s, repeated("12 0:10 1:20\n", 6000)}) {
    fit::TextStream like_times = stream_of(text);
    CHECK(is_libsvm(like_times));
  }
  for (const char* text : {"1 2\n3 4\n", "1 9:05\n2 12:30\n", "y 1:2\n", "5\n6\n", ""}) {
    fit::TextStream stream = stream_of(text);
    CHECK(!is_libsvm(stream));
  }
  for (const char* row : {"2 3:", "2 2:1 2:1", "2 3:1 1:1", "a 1:1", "2 1:inf", "2 -1:1"}) {
    fit::TextStream stream = stream_of(fit::concat("1 1:1\n", row));
    expect_words(error_from([&] { return read_libsvm(stream); }), {"line 2"});
  }
}

/// The bytes as a gzip member with one block that is stored as it is.
std::string gzipped(const std::string& bytes) {
  const auto little_endian = [](std::size_t value, std::size_t size) {
    std::string text;
    for (; text.size() < size; value /= 256) text += static_cast<char>(value % 256);
    return text;
  };
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) {
    crc ^= static_cast<unsigned char>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ (crc % 2 * 0xEDB88320U);
  }
  return "\x1F\x8B\x08\0\0\0\0\0\0\x03\x01"s + little_endian(bytes.size(), 2) +
         little_endian(~bytes.size(), 2) + bytes + little_endian(~crc, 4) +
         little_endian(bytes.size(), 4);
}

TEST_CASE("zeros after gzip data are padding, and other bytes are damage") {
  const std::string first = gzipped("x,y\n1,2\n");
  for (const std::size_t count : {1, 512, 200'000}) {
    const std::string zeros(count, '\0');
    expect_values(design_of(first + zeros).y, {2});
    expect_values(design_of(fit::concat(first, zeros, gzipped("3,4\n"), zeros)).y, {2, 4});
    expect_words(table_error(first + zeros + "3,4\n"), {"followed by other bytes"});
  }
  expect_words(table_error(first.substr(0, 20) + std::string(512, '\0')), {"damaged"});
}

TEST_CASE("a binary file is named as what it is, also inside gzip and under the name of an array") {
  std::vector<std::pair<std::string, const char*>> cases{
      {"<stata_dta><header>", "Stata"},
      {"r\x02\x01", "Stata"},
      {"PK\x03\x04..xl/workbook.xml", "Excel"},
      {"PK\x03\x04..X.npy", ".npz"},
      {"PK\x03\x04..a.csv", "zip"},
      {"PAR1\x15", "Parquet"},
      {"PAR1\0\0\0"s, "Parquet"},
      {"BZh9\x17rE8P\x90", "bzip2"},
      {"\xFD\x37zXZ\0"s, "xz"},
      {"\x28\xB5\x2F\xFD", "zstd"},
      {"\x04\x22\x4D\x18", "LZ4"},
      {"ARROW1\0\0"s, "Arrow"},
      {"FEA1\0\0\0\0"s, "Feather"},
      {"\x89HDF\r\n", "HDF5"},
      {"CDF\x01", "NetCDF"},
      {"X\n\0\0\0\x03"s, ".rds"},
      {"MATLAB 5.0 MAT-file, Platform", "MATLAB"},
      {"\x80\x04\x95", "pickle"},
      {std::string(12, '\0') + "\xC2\xEA\x81\x60\xB3\x14\x11\xCF", "SAS"},
      {std::string(257, '\0') + "ustar\0"s, "tar"}};
  for (std::size_t level = 1; level <= 9; ++level)
    cases.emplace_back(fit::concat("BZh", level, "1AY&SY"), "bzip2");
  for (const auto& [start, name] : cases) {
    expect_words(table_error(start), {name});
    expect_words(table_error(gzipped(start)), {name});
    expect_words(error_from([&bytes = start] { return fit::NpyFile(Scratch().write(bytes)); }),
                 {name});
  }
  expect_words(table_error("abc\xF1\xF2\xF3\xF4\0\x01"s), {"binary file"});
}

TEST_CASE("a column may have the name that starts a binary file") {
  for (const std::string name : {"PAR1", "ORC", "BZh9", "FEA1", "ARROW1"})
    expect_names(design_of(name + ",y\n1,2\n").names, {name});
}

}  // namespace other_formats_test
