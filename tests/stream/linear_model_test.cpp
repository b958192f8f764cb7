// What a streaming linear model promises beyond its values, which tests/model checks.
#include <limits>
#include <sketchls/stream/streaming_linear_model.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace streaming_linear_model_test {
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Stream = sketchls::StreamingLinearModel<double>;

TEST_CASE("a streaming model refuses bad rows, and goes on as if it had not seen them",
          "[stream]") {
  CHECK_THROWS_WITH(Stream(2, {.standard_errors = true, .solver = {.ridge = 1}}),
                    ContainsSubstring("cannot be combined with a ridge"));
  Stream stream(2);
  CHECK_THROWS_WITH(stream.fit(), ContainsSubstring("every weight is zero"));
  const MatrixXd X = support::normal(9, 2, 1);
  const VectorXd y = (X * Eigen::Vector2d(2, -1)).array() + 5;
  stream.add_rows(X.topRows(4), y.head(4));
  MatrixXd bad = X;
  bad(8, 1) = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(stream.add_rows(bad, y), ContainsSubstring("row 8, column 1"));
  CHECK_THROWS_WITH(stream.add_rows(X.leftCols(1), y), ContainsSubstring("must have 2"));
  CHECK_THROWS_WITH(stream.add_rows(X, y.head(8)), ContainsSubstring("y has 8"));
  CHECK_THROWS_WITH(stream.add_rows(X, y, -y), ContainsSubstring("not negative"));
  CHECK_THROWS_WITH(stream.add_rows(1e306 * X, y), ContainsSubstring("scale it down"));
  stream.add_rows(X.bottomRows(5).sparseView(), y.tail(5));
  const auto model = stream.fit();
  REQUIRE(model.ok());
  CHECK(model.rows_used == 9);
  CHECK(model.intercept == Catch::Approx(5).epsilon(1e-14));
  CHECK(support::relative_error(model.coefficients, Eigen::Vector2d(2, -1)) < 1e-14);
}

}  // namespace streaming_linear_model_test
