// Tables as instruments and weather stations write them: below a preamble, with marks and remarks.
#include "expect.hpp"
#include "fit/input/number.hpp"
#include "table_support.hpp"

namespace table_exports_test {

using namespace support;

const Values x{1.5, 4, 2, 8, 5, 10};
const Values y{10, 30, 25, 15, 40, 60};

/// The six rows, in a form where X and Y stand for the numbers.
std::string rows(const std::string& form) {
  std::string text;
  for (std::size_t i = 0; i < x.size(); ++i) {
    for (const char c : form)
      text += c == 'X' || c == 'Y' ? *fit::format_number((c == 'X' ? x : y)[i]) : std::string(1, c);
    text += '\n';
  }
  return text;
}

/// Returns the notes.
std::string expect_clean(const std::string& text, const fit::TableOptions& options) {
  INFO(text << "with the response " << options.response);
  Design design;
  CHECK(error_from([&] { design = design_of(text, options); }) == "no error");
  expect_values(design.x, x);
  expect_values(design.y, y);
  return design.notes;
}

/// The table must be found with and without the help of the response's name.
std::string expect_clean(const std::string& text, const char* name = "y",
                         const char* number = "2") {
  expect_clean(text, {.response = number});
  return expect_clean(text, {.response = name});
}

TEST_CASE("a preamble is passed over, however long and whatever its delimiter") {
  std::string settings;
  for (std::size_t i = 0; i < 9; ++i) settings += fit::concat("Gain", i, "@", i, "\n");
  settings += repeated("Operator@N. N.\nFilter@off\nRange@0@10@V\n", 10);
  for (const std::string delimiter : {",", ";", "\t", " "}) {
    for (const char* separator : {",", ";", "\t", " ", ": ", " = ", "="}) {
      std::string preamble;
      for (const char c : settings) preamble += c == '@' ? separator : std::string(1, c);
      const std::string data = rows("X" + delimiter + "Y");
      expect_words(expect_clean(fit::concat(preamble, "x", delimiter, "y\n", data)),
                   {"passed over 39 rows above line 40"});
      expect_words(expect_clean(preamble + data, {.response = "2"}), {"39 rows above line 40"});
    }
  }
}

TEST_CASE("a preamble may name the response, and have the width and the types of the table") {
  for (const char* preamble :
       {"Channel,y\nScale,2\nOffset,0\nProbe,10\n", "Unit,y\nAxis,time\nStart,0\nStep,0.5\n\n",
        "lat,lon\n52.5,13.4\n\n", "2048,1\nSpectrum\n", "Unit,y\n***End_of_Header***\n",
        "y,5\nx,7\n", "6\n"}) {
    expect_clean(preamble + ("x,y\n" + rows("X,Y")));
  }
  expect_clean("Rate,100,\nGain,2,\nPoints,6,\nitem,x,y\n" + rows("a,X,Y"), "y", "3");
}

TEST_CASE("exports of instruments give the clean table") {
  expect_clean(
      "Data from a lamp\n\nIntegration Time (sec): 1.0E-1\nScans to average: 1\n"
      "Number of Pixels: 6\n>>>>>Begin Spectral Data<<<<<\n" +
          rows("X\tY") + ">>>>>End Spectral Data<<<<<\n",
      {.response = "2"});
  expect_clean("TITLE,film\nXUNITS,NANOMETERS\nYUNITS,ABSORBANCE\nNPOINTS,6\nXYDATA\n" +
                   rows("X,Y") + "\n[Details]\n" + repeated("Lamp,D2\nSlit,2 nm\n", 9),
               {.response = "2"});
  expect_clean(
      "Channels\t2\t\t\nSamples\t6\t6\t\nX0\t0\t0\t\n***End_of_Header***\t\t\t\n"
      "X_Value\tx\ty\tComment\n" +
          rows("\tX\tY"),
      {.response = "3", .columns = {"x"}});
  expect_clean("Model,S1\nMode,Abs\nPoints,6\n" + rows("X,Y"), {.response = "2"});
  expect_clean("X,CH1,Start,Increment,\nSequence,Volt,-6.0e-03,1.0e-05\n" + rows("X,Y,"), "CH1");
  expect_clean(
      "Record Length,6,,1.5,10,\nInterval,1e-6,,4,30,\nSource,CH1,,2,25,\n,,,8,15,\n"
      ",,,5,40,\n,,,10,60,\n",
      {.response = "5", .columns = {"4"}});
  expect_clean(
      "\"TOA5\",\"mast\",\"1234\",\"v3\"\n\"when\",\"x\",\"y\"\n\"TS\",\"degC\",\"%\"\n"
      "\"\",\"Avg\",\"Smp\"\n" +
          rows("\"2024-01-01 00:10\",X,Y"),
      "y", "3");
}

TEST_CASE("a comment that resembles a row is no row") {
  for (const char* comment :
       {"# 3 7\n", "# 3\n", "#3 7\n", "  # 3 7\n", "#\t3\t7\n", "## 3\n", "# \"3 7\n"}) {
    expect_clean(comment + rows("X Y"), {.response = "2"});
    expect_clean(comment + ("x y\n" + rows("X Y")) + comment);
    expect_words(expect_clean("x y\n" + (comment + rows("X Y"))), {"comments"});
  }
  expect_clean(repeated("#3,7\n", 20) + rows("X,Y"), {.response = "2"});
  expect_clean("g x y\n" + rows("a X Y") + "# 3 7\n", "y", "3");
  expect_clean("day,x,y\n#2024-01-01,3,7\n" + rows("2024-01-02,X,Y"), "y", "3");
  expect_clean("#x y\n#m degC\n" + rows("X Y"));
  expect_clean("# x y\n#\n" + rows("X Y"));
  expect_words(expect_clean("id,x,y\n" + rows("#X,X,Y"), "y", "3"), {"part of a label in 6 rows"});
}

TEST_CASE("two delimiters side by side are no ambiguity") {
  for (const char* form : {"X,\tY", "X;\tY", "X\t|\tY", "X ,\tY", "X,\tY,"}) {
    std::string header = form;
    header[header.find('X')] = 'x';
    header[header.find('Y')] = 'y';
    expect_clean(header + '\n' + rows(form));
    expect_clean(rows(form), {.response = "2"});
  }
  expect_values(design_of("10,\t233\n20,\t259\n", {.response = "2"}).x, {10, 20});
}

TEST_CASE("a last column that no row fills costs no rows") {
  for (const std::string& text :
       {"x,y,Comment\n" + rows("X,Y"), "x\ty\tz\tw\n" + rows("X\tY"), "x y note\n" + rows("X Y"),
        std::string("x,y,z\n1.5,10,start\n4,30\n2,25\n8,15,lamp on\n5,40\n10,60\n"),
        std::string("  x   y  snow\n1.5  10\n  4  30\n  2  25\n  8  15\n  5  40\n 10  60\n")}) {
    expect_words(expect_clean(text), {"rows with 2 fields", "left out column"});
  }
  expect_words(table_error("x,y,z\n" + rows("X,Y"), {.response = "z"}), {"\"z\" has no value"});
  expect_words(table_error("x,y,z\n" + rows("X,Y") + "3\n"), {"line 8", "cut short"});
  expect_words(table_error("x,y,z\n" + rows("X,Y") + rows("X,Y,1")), {"line 2", "cut short"});
  const std::string many = "x,y,z\n" + repeated(rows("X,Y"), 30'000);
  CHECK(design_of(many).y.size() == 180'000);
}

TEST_CASE("spaces within names do not move the names") {
  expect_names(design_of("Time (s) y [m / s]\n" + rows("X Y"), {.response = "y [m / s]"}).names,
               {"Time (s)"});
  expect_names(design_of("Air temp   y\n     1.5  10\n     4.0  30\n").names, {"Air temp"});
  expect_clean("% x y\n" + rows("X Y"));
  expect_clean("Data: x y\n" + rows("X Y"));
  expect_words(table_error("Air temp y z\n" + rows("X 7 Y")), {"line 1", "4 words", "quotes"});
}

TEST_CASE("a column that is not in use settles a decimal mark that the others leave open") {
  const fit::TableOptions options{.response = "y", .columns = {"x"}};
  const Design design = design_of("t;x;y\n0,5;1,250;3\n", options);
  expect_values(design.x, {1.25});
  expect_words(design.notes, {"decimal mark", "not in use"});
  expect_words(table_error("t;u;x;y\n0,5;0.5;1,250;3\n", options), {"line 2", "--decimal"});
}

TEST_CASE("several dashes are no value, unless they are declared zero") {
  const std::string text = "x y\n--- 3\n" + rows("X Y") + "3 --\n//// 4\n";
  expect_words(expect_clean(text), {"3 incomplete rows"});
  expect_values(design_of("x,y\n---,1\n2,3\n", {.response = "y", .zero = {"---"}}).x, {0, 2});
}

TEST_CASE("a mark after a number is passed over with a note") {
  for (const std::string mark : {"*", "**", "#", " *", "?", "\u2020", " (est.)", " # read twice",
                                 "   Provisional", " [by eye]"}) {
    expect_words(expect_clean("x,y\n1.5,10" + mark + "\n4,30\n2,25\n8,15\n5,40\n10,60\n"),
                 {"after 1 number in column \"y\"", "on line 2"});
  }
  expect_words(expect_clean("x y\n" + rows("X* Y#")), {"after 6 numbers"});
  expect_clean("x,y\n" + rows("X,Y # as in the log"));
  expect_values(design_of("x;y\n1,5*;1\n2;3\n").x, {1.5, 2});
  expect_values(design_of("x,y\n-99*,1\n2,3\n", {.response = "y", .missing = {"-99"}}).x, {2});
  for (const std::string cell : {"2*3", "2 million", "2k", "2  kg", "<2"})
    expect_words(table_error("x,y\n" + rows("X,Y") + cell + ",1\n"), {"line 8", "number"});
}

TEST_CASE("a remark after a row is passed over with a note") {
  for (const char* remark : {" Provisional", "  # gauge 2 of 3", " site was moved", " *"}) {
    for (std::size_t count = 1; count <= x.size(); ++count) {
      std::string first = rows("X Y");
      std::string last = first;
      for (std::size_t i = 0, from = 0, to = last.size(); i < count; ++i) {
        from = first.insert(first.find('\n', from), remark).find('\n', from) + 1;
        to = last.rfind('\n', to - 1);
        last.insert(to, remark);
      }
      expect_words(expect_clean("x y\n" + first, {.response = "y"}), {"remark after", "line 2"});
      expect_words(expect_clean("x y\n" + last, {.response = "y"}), {"remark after"});
    }
  }
  const std::string body = "1.5,10,,checked\n4,30\n2,25\n8,15,odd, but kept in 1990\n5,40\n10,60\n";
  expect_words(expect_clean("x,y\n" + body), {"after 2 rows", "\"checked\" on line 2"});
  expect_clean(body, {.response = "2"});
  expect_clean("x,y,\n1.5,10,new\n4,30,\n2,25,\n8,15,old\n5,40,\n10,60,\n");
}

TEST_CASE("fields that may have moved are not taken for a remark") {
  const std::string towns = "x y town\n" + rows("X Y Bern") + "3 7 St Gallen\n";
  expect_words(table_error(towns), {"line 8", "4 fields"});
  CHECK(design_of(towns, {.response = "y", .columns = {"x"}}).y.size() == 7);
  expect_words(table_error("town x y\n" + rows("Bern X Y") + "Zone 2 3 7\n"), {"line 8"});
  expect_words(table_error("x,y\n" + rows("X,Y") + "3,7,NA\n"), {"line 8", "3 fields"});
}

TEST_CASE("rows above the longest run are not lost to a damaged row or a second table") {
  for (const char* response : {"y", "2"}) {
    const fit::TableOptions options{.response = response};
    for (const char* damage : {"oops,3\n", "3\n", "3,4,5\n", "ND,ND\n", "North\n"}) {
      INFO(damage << response);
      expect_words(table_error(fit::concat("x,y\n7,8\n", damage, rows("X,Y")), options),
                   {"line 3"});
    }
    CHECK(design_of("x,y\n7,8\nx,y\n" + rows("X,Y"), options).y.size() == 7);
    expect_words(expect_clean("x,y\n" + rows("X,Y") + "\nx,y\n" + repeated("7,8\n", 50), options),
                 {"second table"});
  }
  expect_clean("id,x,y\nk1,1.5,10\nk2,4,30\n3,2,25\n4,8,15\n5,5,40\nk6,10,60\n\nu,v\n1,2\n3,4\n",
               {.response = "3", .columns = {"2"}});
  expect_words(table_error(rows("X,Y") + repeated("1,2,3\n", 50), {.response = "2"}), {"fields"});
  expect_words(table_error("x,y\nTotal,9\n" + rows("X,Y"), {.response = "2"}), {"line 2"});
}

}  // namespace table_exports_test
