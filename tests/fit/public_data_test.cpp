// The readers on public files, against values that were computed elsewhere.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "expect.hpp"
#include "fit/matrix/matrix_market.hpp"
#include "fit/matrix/npy.hpp"
#include "fit/output/json.hpp"
#include "fit/table/record.hpp"
#include "market_support.hpp"
#include "support/data.hpp"
#include "table_support.hpp"

namespace public_data_test {

using namespace support;

/// The intercept, then the slopes, then the residual norm, by Givens rotations.
Values regress(const Design& design) {
  const std::size_t d = design.names.size();
  std::vector<Values> R(d + 2, Values(d + 2));
  for (std::size_t i = 0; i < design.y.size(); ++i) {
    Values row{1};
    row.insert(row.end(), design.x.data() + i * d, design.x.data() + (i + 1) * d);
    row.push_back(design.y[i]);
    for (std::size_t j = 0; j < d + 2; ++j) {
      if (row[j] == 0) continue;
      const double length = std::hypot(R[j][j], row[j]);
      const double c = R[j][j] / length;
      const double s = row[j] / length;
      for (std::size_t k = j; k < d + 2; ++k) {
        const double above = R[j][k];
        R[j][k] = c * above + s * row[k];
        row[k] = c * row[k] - s * above;
      }
    }
  }
  Values result(d + 2, R[d + 1][d + 1]);
  for (std::size_t j = d + 1; j-- > 0;) {
    result[j] = R[j][d + 1];
    for (std::size_t k = j + 1; k <= d; ++k) result[j] -= R[j][k] * result[k];
    result[j] /= R[j][j];
  }
  return result;
}

/// The reference values have at least ten digits.
void expect_close(double found, double wanted) {
  CHECK_THAT(found, Catch::Matchers::WithinRel(wanted, 1e-9));
}

TEST_CASE("public tables give their known regressions", "[data]") {
  const Values rand = regress(read_design(data_path("tables/randhie.csv"), {.response = "mdvis"}));
  expect_close(rand[0], 1.73794098133);
  expect_close(rand[1], -0.169502592489);
  expect_close(rand.back(), 617.632231918);

  const Values wine =
      regress(read_design(data_path("tables/winequality-white.csv"), {.response = "quality"}));
  expect_close(wine[0], 150.192842481);
  expect_close(wine[8], -150.2841806);
  expect_close(wine.back(), 52.5197924645);

  const std::string path = data_path("tables/housing.csv");
  const Design housing =
      read_design(path, {.response = "median_house_value", .exclude = {"ocean_proximity"}});
  expect_words(housing.notes, {"207 incomplete rows", "total_bedrooms"});
  expect_close(regress(housing)[0], -3585395.74789);
  expect_close(regress(housing).back(), 9942637.20606);
  CHECK(read_design(path, {.response = "median_house_value"}).names.size() == 8 + 4);

  const Design hour = read_design(data_path("tables/hour.csv"), {.response = "cnt"});
  expect_words(hour.notes, {"\"dteday\": it holds dates"});
  REQUIRE(hour.names.size() == 15);
  expect_close(regress(hour)[14], 1);
  expect_close(regress(hour)[15], 1);
}

std::string without_layout(const std::string& json) {
  std::string result;
  bool in_string = false;
  for (std::size_t i = 0; i < json.size(); ++i) {
    if (json[i] == '"') in_string = !in_string;
    if (json[i] == '\\') result += json[i++];
    if (in_string || json[i] > ' ') result += json[i];
  }
  return result;
}

TEST_CASE("the fields of csv-spectrum come out as its JSON lists them", "[data]") {
  int files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(data_path("csv-forms"))) {
    std::filesystem::path path = entry.path();
    if (path.extension() != ".csv") continue;
    fit::TextStream stream(path, "", {});
    fit::Record record;
    REQUIRE(record.read(stream, ','));
    const Names keys(record.fields().begin(), record.fields().end());
    std::vector<fit::Json> rows;
    while (record.read(stream, ',')) {
      std::vector<fit::Json::Member> members;
      for (const std::string_view field : record.fields()) {
        members.emplace_back(keys.at(members.size()), fit::Json::string(field));
      }
      rows.push_back(fit::Json::object(members));
    }
    CHECK(without_layout(fit::Json::array(rows).text()) ==
          without_layout(content_of(path.replace_extension(".json"))));
    ++files;
  }
  CHECK(files == 11);
}

Values market_form(const std::string& name) {
  return dense_of(fit::read_matrix_market(data_path("matrix-market-forms/" + name + ".mtx")));
}

TEST_CASE("every Matrix Market form gives the matrix that it stands for", "[data]") {
  for (const std::string name :
       {"array_hermitian", "array_skew-symmetric", "array_symmetric", "coordinate_symmetric_row",
        "coordinate_hermitian_real_row", "coordinate_hermitian_row",
        "coordinate_pattern_symmetric_row", "coordinate_skew_symmetric_row"}) {
    INFO(name);
    expect_values(market_form(name), market_form(name + "_general"));
  }
  expect_values(market_form("nist_ex1"), market_form("nist_ex1_freeformat"));
  const Values identity{1, 0, 0, 0, 1, 0, 0, 0, 1};
  expect_values(market_form("windows_newlines"), identity);
  const std::map<std::string, Values> forms{
      {"array_real_general", {1, 2, 3, 11, 22, 33}},
      {"array_integer_general", {1, 2, 3, 11, 22, 33}},
      {"array_complex_general", {1, 0, 2, 0, 3, 0, 11, 0, 22, 0, 33, 0}},
      {"coordinate_real_general", identity},
      {"coordinate_integer_general", identity},
      {"coordinate_pattern_general", identity},
      {"coordinate_pattern_symmetric", {0, 0, 1, 0, 0, 1, 1, 1, 1}},
      {"coordinate_real_symmetric", {0, 0, 10, 0, 0, 20, 10, 20, 30}},
      {"coordinate_complex_general", {1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0}},
      {"coordinate_real_skew-symmetric", {0, 0, 10, 0, 0, 20, -10, -20, 30}},
      {"coordinate_complex_hermitian",
       {0, 0, 0, 0, 10, 1, 0, 0, 0, 0, 20, 2, 10, -1, 20, -2, 30, 3}}};
  for (const auto& [name, values] : forms) expect_values(market_form("matrix_" + name), values);
}

TEST_CASE("the public matrices have their published sizes", "[data]") {
  const std::map<std::string, std::array<std::size_t, 3>> sizes{
      {"illc1033", {1033, 320, 4732}},
      {"illc1033_rhs1", {1033, 1, 1033}},
      {"well1850", {1850, 712, 8758}},
      {"well1850_rhs1", {1850, 1, 1850}},
      {"ash219", {219, 85, 438}},
      {"lp_e226", {223, 472, 2768}},
      {"Maragal_2_converted", {555, 350, 4357}},
      {"Maragal_2_b_converted", {555, 1, 555}}};
  for (const auto& [name, size] : sizes) {
    const fit::MarketMatrix matrix =
        fit::read_matrix_market(data_path("matrices/" + name + ".mtx"));
    CHECK(std::array{matrix.rows, matrix.cols, matrix.values.size()} == size);
  }
}

TEST_CASE("the public matrices that are compressed are read", "[data]") {
  int files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(data_path("sparse"))) {
    INFO(entry.path());
    const fit::MarketMatrix matrix = fit::read_matrix_market(entry.path());
    CHECK((matrix.is_sparse ? matrix.values.size() > matrix.cols
                            : matrix.values.size() == matrix.rows));
    ++files;
  }
  CHECK(files >= 13);
}

TEST_CASE("NIST's files are read as they are published", "[data]") {
  const Values norris = regress(read_design(data_path("nist/Norris.dat"), {.response = "y"}));
  expect_close(norris[0], -0.262323073774029);
  expect_close(norris[1], 1.00211681802045);
  const Values longley = regress(read_design(data_path("nist/Longley.dat"), {.response = "1"}));
  expect_close(longley[0], -3482258.63459582);
}

TEST_CASE("the camera image is its bytes", "[data]") {
  const std::string path = data_path("other/camera.npy");
  fit::NpyFile file(path);
  REQUIRE((file.rows() == 512 && file.cols() == 512));
  const std::string pixels = content_of(path).substr(128);
  CHECK(std::equal(pixels.begin(), pixels.end(), file.load(),
                   [](unsigned char pixel, double value) { return pixel == value; }));
}

}  // namespace public_data_test
