#include <Eigen/QR>
#include <cmath>
#include <fstream>
#include <string>

#include "solve/routes.hpp"
#include "support/data.hpp"
#include "support/nist.hpp"

namespace solve_public_data_test {
using namespace sketchls;
using namespace support;
using Catch::Approx;

/// The general real and pattern forms of Matrix Market, which are all that these files use.
Dense<double> read_market(const std::string& name) {
  std::ifstream file(data_path("matrices/" + name + ".mtx"));
  std::string banner;
  std::getline(file, banner);
  while (file.peek() == '%') file.ignore(1 << 20, '\n');
  Index rows = 0;
  Index cols = 0;
  file >> rows >> cols;
  Dense<double> A = Dense<double>::Zero(rows, cols);
  Index entries = A.size();
  const bool listed = banner.find("coordinate") != std::string::npos;
  if (listed) file >> entries;
  for (Index e = 0; e < entries; ++e) {
    Index i = e % rows + 1;
    Index j = e / rows + 1;
    double value = 1;
    if (listed) file >> i >> j;
    if (banner.find("pattern") == std::string::npos) file >> value;
    A(i - 1, j - 1) = value;
  }
  REQUIRE(!file.fail());
  return A;
}

TEST_CASE("matrices from the collections give LAPACK's answers", "[data]") {
  struct Known {
    const char* A;
    const char* b;
    Index rank;
    double x_norm;
    double residual;
  };
  for (const Known& known : {Known{"illc1033", "illc1033_rhs1", 320, 10302.3151992, 0.752157868699},
                             Known{"well1850", "well1850_rhs1", 712, 16184.1025135, 1.27813934642},
                             Known{"Maragal_2_converted", "Maragal_2_b_converted", 171,
                                   3.9735559544, 8.5069345972e-05}}) {
    const Eigen::SparseMatrix<double> A = read_market(known.A).sparseView();
    const Column<double> b = read_market(known.b);
    for (const Method method : every_method) {
      CAPTURE(known.A, method);
      const auto fit = lstsq(A, b, {.method = method});
      if (!solved(fit, method, known.rank == A.cols())) continue;
      CHECK(fit.rank == known.rank);
      CHECK(fit.x.norm() == Approx(known.x_norm).epsilon(1e-10));
      CHECK(fit.residual_norm == Approx(known.residual).epsilon(1e-9));
    }
    const auto fit = lstsq(A, b, {.method = Method::iterative});
    INFO(known.A << ": " << fit);
    REQUIRE(fit.ok());
    CHECK(fit.residual_norm == Approx(known.residual).epsilon(1e-9));
    CHECK((fit.rank == known.rank && fit.least_norm));
    CHECK(fit.x.norm() == Approx(known.x_norm).epsilon(1e-10));
  }
}

TEST_CASE("a pattern matrix and a wide one give back an x from their row space", "[data]") {
  for (const auto& [name, rank] : {std::pair{"ash219", 85}, {"lp_e226", 223}}) {
    const Eigen::SparseMatrix<double> A = read_market(name).sparseView();
    const Column<double> x = A.transpose() * normal(A.rows(), 1, 1);
    const Column<double> b = A * x;
    for (const Method method : every_method) {
      const auto fit = lstsq(A, b, {.method = method});
      REQUIRE(fit.ok());
      CHECK(fit.rank == rank);
      CHECK(relative_error(fit.x, x) < 1e-11);
    }
  }
}

/// Of the worst coefficient. NIST certifies 15.
double correct_digits(const Column<double>& x, const Column<double>& certified) {
  const double error = (x - certified).cwiseQuotient(certified).cwiseAbs().maxCoeff();
  return -std::log10(std::max(error, 1e-15));
}

TEST_CASE("NIST's sets lose at most one digit to Eigen's pivoted QR", "[data]") {
  for (const char* name : nist_names) {
    const Nist set = read_nist(name);
    for (const Index copies : {1, 1000}) {
      const Dense<double> A = set.design().replicate(copies, 1);
      const Column<double> b = set.y.replicate(copies, 1);
      // With unit columns, since Eigen would otherwise drop one of Filip's.
      const Column<double> units =
          A.colwise().norm().unaryExpr([](double size) { return std::exp2(-std::ilogb(size)); });
      const Dense<double> scaled = A * units.asDiagonal();
      const Column<double> peer = scaled.colPivHouseholderQr().solve(b).cwiseProduct(units);
      for (const Method method : every_method) {
        // A sketch of so few rows would have more than A.
        if (copies == 1 && method == Method::sketch) continue;
        CAPTURE(name, copies, method);
        const auto fit = lstsq(A, b, {.method = method});
        if (!solved(fit, method, false)) continue;
        CHECK(fit.rank == A.cols());
        CHECK(correct_digits(fit.x, set.estimates) >= correct_digits(peer, set.estimates) - 1);
      }
    }
  }
}

}  // namespace solve_public_data_test
