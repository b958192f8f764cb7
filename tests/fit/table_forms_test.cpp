// Tables as people save them, and the ambiguous or damaged ones that must be refused.
#include <random>

#include "expect.hpp"
#include "fit/input/limits.hpp"
#include "fit/output/csv.hpp"
#include "fit/table/record.hpp"
#include "table_support.hpp"

namespace table_forms_test {

using namespace support;

void expect_clean_table(const std::string& text,
                        const fit::TableOptions& options = {.response = "y"}) {
  INFO(text);
  const Design design = design_of(text, options);
  expect_values(design.x, {1234.5, 0, -0.25, 1, 3, 0});
  expect_values(design.y, {1, 2, 4});
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit / 256 : unit % 256);
    bytes += static_cast<char>(big_endian ? unit % 256 : unit / 256);
  }
  return bytes;
}

TEST_CASE("every way to save a table gives the same matrix") {
  for (const char* text : {
           "x,g,y\n1234.5,a,1\n-0.25,b,2\n3,a,4\n",
           "x,g,y\r\n1234.5,a,1\r-0.25,b,2\n3,a,4",
           "x;g;y\n1234.5;a;1\n-0.25;b;2\n3;a;4\n",
           "x\tg\ty\n1234,5\ta\t1\n-0,25\tb\t2\n3\ta\t4\n",
           "x|g|y\n1234.5|a|1\n-.25|b|2\n3.|a|4\n",
           "  x  g y\n1234.5 a\t 1 \n -0.25 b 2\n3 a 4\n",
           "# x g y\n1.2345e+03 a 1\n-2.5E-1 b 2\n0.3D1 a 4\n",
           "x;g;y\n1.234,5;a;1\n-0,25;b;2\n3;a;4\n",
           "x;g;y\n1\u00A0234,5;a;1\n\u22120,25;b;+2\n3;a;4\n",
           "x,g,y\n\"1,234.5\",a,1\n-0.25,b,2\n3,a,4\n",
           "x,g,y\n\"1234,5\",a,1\n\"-0,25\",b,2\n3,a,4\n",
           "\"x\",\"g\",\"y\"\n\"1234.5\",\"a;\n\",\"1\"\n-0.25, \"b\"\"\" ,2\n3,\"a;\n\",4\n",
           "x , g , Y \n 1234.5 , a , 1\n-0.25, b, 2\n3,a,4\n",
           "\uFEFFx,g,y\n1234.5,a,1\n-0.25,b,2\n3,a,4\n",
           "\n\nx,g,y\n\n1234.5,a,1\n  \n-0.25,b,2\n,,\n3,a,4\n,,\n\n",
           "x,g,y,\n1234.5,a,1,\n-0.25,b,2,\n3,a,4,\n",
           "x,g,y\n1234.5,a,1,\n-0.25,b,2,\n3,a,4,\n",
           "Sales, by region\n\nx,g,y\n1234.5,a,1\n-0.25,b,2\n3,a,4\n",
           "y,,\nRows,3,\n,,\nx,g,y\n1234.5,a,1\n-0.25,b,2\n3,a,4\n",
           "sep=;\nx;g;y\n1234,5;a;1\n-0,25;b;2\n3;a;4\n",
           "x,g,y\nkg,,m\n1234.5,a,1\n-0.25,b,2\n3,a,4\n",
           ",x,g,y\n0,1234.5,a,1\n1,-0.25,b,2\n2,3,a,4\n",
           "x\tg\ty\n1\t1234.5\ta\t1\n2\t-0.25\tb\t2\n3\t3\ta\t4\n",
           "id,x,g,y\np,1234.5,a,1\nq,-0.25,b,2\nr,3,a,4\nTotal,1237.25,,7\n",
       }) {
    expect_clean_table(text);
  }
}

TEST_CASE("a table without a header keeps its first row and has numbered columns") {
  expect_clean_table("1234.5,a,1\n-0.25,b,2\n3,a,4\n", {.response = "3"});
  expect_clean_table("Title\n1234,5;a;1\n-0,25;b;2\n3;a;4\n", {.response = "3"});
  const Design gaps = design_of("1,,,5\n2,3,4,6\n7,1,9,3\n", {.response = "4", .columns = {"1"}});
  expect_values(gaps.y, {5, 6, 3});
  expect_words(gaps.notes, {"line 1 holds numbers", "--header"});
  expect_names(gaps.names, {"column 1"});
  expect_words(table_error("5,2\n3,4\n"), {"no header", "1 to 2"});
}

TEST_CASE("every encoding gives the same names") {
  const std::u16string table = u"Größe\ty\r\n1\t2\r\n3\t5\r\n";
  for (const std::string& bytes :
       {utf16(u'\uFEFF' + table, false), utf16(u'\uFEFF' + table, true), utf16(table, false),
        utf16(table, true), std::string("Gr\xF6\xDF\x65,y\n1,2\n3,5\n")}) {
    expect_names(design_of(bytes, {.response = "y", .columns = {"GRÖßE"}}).names, {"Größe"});
  }
  const std::string cyrillic = "y,\xF6\xE5\xED\xE0\n1,2\n";
  expect_words(table_error(cyrillic), {"line 1", "--encoding"});
  expect_names(design_of(cyrillic, {.response = "y", .encoding = "CP1251"}).names, {"цена"});
  expect_words(design_of("\xE9,y\n1,2\n").notes, {"Windows-1252"});
  expect_words(table_error("é,y\n1,2\n\xE9,3\n4,5\n"), {"line 3", "not UTF-8", "--encoding"});
  expect_words(table_error("\xE9,y\n1,2\né,3\n4,5\n"), {"line 3", "--encoding"});
  expect_words(table_error("x,y\n", {.encoding = "elvish"}), {"elvish", "unknown"});
  expect_words(table_error("\x1F\x8B\x08"), {"gzip data are truncated"});
}

TEST_CASE("characters, quotes and line ends survive the edges of blocks") {
  // A row of 15 bytes meets the edges of blocks of 2^17 bytes at each of its offsets.
  const std::size_t rows = 140'000;
  const std::string text = "g,y\r\nb,1\r\n" + repeated("\"\"\"€\r\n\",12\r\n", rows);
  const Design design = design_of(text);
  expect_names(design.names, {"g=b"});
  CHECK(design.y.size() == rows + 1);
  expect_words(table_error(text + "b,oops\r\n"), {"line 280003"});
}

TEST_CASE("random fields come back as they were written") {
  std::mt19937_64 random(1);
  constexpr std::string_view alphabet = "aaaaaaaaaaaa0123456789!-, \t\"\n\r";
  std::vector<Names> rows(2000);
  std::string text;
  for (Names& row : rows) {
    row.resize(1 + random() % 30);
    for (std::string& field : row) {
      field = "\u00E9";
      while (random() % 5 != 0) field += alphabet[random() % alphabet.size()];
      text += fit::csv_text(field) + (&field == &row.back() ? '\n' : ',');
    }
  }
  fit::TextStream stream(Scratch().write(text), "", {});
  std::vector<Names> found;
  for (fit::Record record; record.read(stream, ',');) {
    found.emplace_back(record.fields().begin(), record.fields().end());
  }
  CHECK((found == rows));
}

TEST_CASE("an ambiguous table is refused with the line and the flag that settles it") {
  const std::string marks = "x;y\n7;1\n1,234;2\n";
  expect_words(table_error(marks), {"line 3", "1,234", "--decimal"});
  expect_values(design_of(marks, {.response = "y", .decimal = ','}).x, {7, 1.234});
  expect_values(design_of(marks, {.response = "y", .decimal = '.'}).x, {7, 1234});
  expect_words(table_error("x;y\n1.234;2\n"), {"line 2", "--decimal"});
  expect_values(design_of("x,y\n1.234,2\n").x, {1.234});
  expect_words(table_error("x;y\n1,5;2,5\n1.5;3\n"), {"line 3", "1.5", "--decimal"});

  for (const char* text : {"0,1\n5,7\n2,9\n", "2019,2020\n5,7\n2,9\n", "a,8\n5,7\n2,9\n"}) {
    expect_words(table_error(text, {.response = "2"}), {"line 1", "--header", "--no-header"});
    expect_values(design_of(text, {.response = "2", .header = true}).y, {7, 9});
  }
  expect_values(design_of("0,1\n5,7\n", {.response = "2", .header = false}).y, {1, 7});
  expect_words(table_error("town,5\n" + repeated("a,1\nb,2\n", 9), {.response = "2"}),
               {"--header"});

  const std::string both = "a;b|y\n1;2|3\n";
  expect_words(table_error(both), {"line 1", "--delimiter"});
  expect_values(design_of(both, {.response = "y", .exclude = {"1"}, .delimiter = '|'}).y, {3});
  expect_values(design_of("1,2\n3,4\nx,y\n5,6\n", {.response = "y", .skip = 2}).y, {6});
}

TEST_CASE("a decimal comma that first appears late is still read") {
  CHECK(design_of("x;y\n" + repeated("1;2\n", 2000) + "1;2,5\n").y.back() == 2.5);
}

TEST_CASE("a column that is not in use has no say in the decimal mark") {
  expect_values(design_of("x,ids,y\n1.234,\"1,2\",1\n", {.response = "y", .exclude = {"ids"}}).x,
                {1.234});
}

TEST_CASE("a truncated or ragged table is an error") {
  expect_words(table_error("x,z,y\n1,2,3\n4,5"), {"line 3", "2 fields", "truncated"});
  expect_words(table_error("x,y\n1,2\n3,4\n3,4,5\n"), {"line 4", "3 fields"});
  expect_words(table_error("x,y\n1,2,5\n2,3,5\n"), {"line 2", "3 fields"});
  expect_words(table_error("y,g\n1,a\n2,\"b"), {"line 3", "quote"});
  expect_words(table_error("y,g\n1,a\n2,\"b\n3,c\n4,\"d\"\n"), {"line 3", "quote"});
  expect_words(table_error("y,g\n1,é\n2,\xC3"), {"line 3", "truncated"});
  expect_words(table_error(utf16(u"\uFEFFx,y\n1,2\n", false) + "3"), {"truncated"});
  expect_words(design_of("x,y\n1,2\n3,4").notes, {"no line end"});
  expect_words(table_error(""), {"no table"});
  expect_words(table_error("x,y\n"), {"no rows"});
  expect_words(error_from([] { read_design(Scratch().path("absent"), {}); }),
               {"absent", "No such"});
}

TEST_CASE("a table past a limit is refused") {
  expect_words(table_error(std::string(fit::limits::line_bytes + 1, 'x')), {"line 1", "limit"});
  expect_words(table_error(repeated("x,", fit::limits::table_columns) + "y\n",
                           {.response = "y", .delimiter = ','}),
               {"line 1", "more columns"});
  expect_words(error_from([] { read_design("/dev/zero", {.delimiter = ','}); }), {"limit"});
}

}  // namespace table_forms_test
