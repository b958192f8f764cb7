// Files that are not plain tables: libsvm, and those that are only named.
#include "expect.hpp"
#include "fit/matrix/libsvm.hpp"
#include "table_support.hpp"

namespace other_formats_test {

using namespace support;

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
  fit::TextStream like_times = stream_of("1 1:10 2:20\n2 1:11 2:25\n");
  CHECK(is_libsvm(like_times));
  for (const char* text : {"1 2\n3 4\n", "1 9:05\n2 12:30\n", "y 1:2\n", "5\n6\n", ""}) {
    fit::TextStream stream = stream_of(text);
    CHECK(!is_libsvm(stream));
  }
  for (const char* row : {"2 3:", "2 2:1 2:1", "2 3:1 1:1", "a 1:1", "2 1:inf", "2 -1:1"}) {
    fit::TextStream stream = stream_of(fit::concat("1 1:1\n", row));
    expect_words(error_from([&] { return read_libsvm(stream); }), {"line 2"});
  }
}

TEST_CASE("a binary file is named as what it is") {
  const std::pair<const char*, const char*> cases[] = {{"<stata_dta><header>", "Stata"},
                                                       {"r\x02\x01", "Stata"},
                                                       {"PK\x03\x04..xl/workbook.xml", "Excel"},
                                                       {"PK\x03\x04..X.npy", ".npz"},
                                                       {"PK\x03\x04..a.csv", "zip"},
                                                       {"PAR1\x15", "Parquet"}};
  for (const auto& [start, name] : cases) expect_words(table_error(start), {name});
}

}  // namespace other_formats_test
