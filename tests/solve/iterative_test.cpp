// Large sparse problems, which are solved with no dense factor.
#include <Eigen/SparseCholesky>
#include <complex>
#include <vector>

#include "solve/routes.hpp"
#include "support/sparse_designs.hpp"

namespace iterative_test {
using namespace sketchls;
using namespace support;
using Catch::Matchers::ContainsSubstring;
using Sparse = Eigen::SparseMatrix<double>;
using Known = KnownSparse<double>;

const Options iterative{.method = Method::iterative};
/// Room for AᴴA of the designs here, but not for a dense factor.
const Options no_dense_factor{.max_memory = 4'000'000};

TEMPLATE_TEST_CASE("each structure gets its preconditioner, its rank and the x of least norm",
                   "[iterative]", double, float, std::complex<double>) {
  using T = TestType;
  struct Case {
    Sparse half;
    Preconditioning kind;
    Index nullity;
    double condition;
  };
  for (const auto& [half, kind, nullity, condition] :
       {Case{Design().mixed(3000, 600).matrix(3), Preconditioning::diagonal, 3, 3},
        Case{Design().grid(50).grid(8, 2500).grid(2, 2564).matrix(1), Preconditioning::cholesky, 4,
             50},
        Case{Design().ring(2500, 4).grid(8, 2500).matrix(1), Preconditioning::approximate_cholesky,
             3, 400},
        Case{Design().plate(30, 40).matrix(), Preconditioning::cholesky, 0, 200}}) {
    for (const double noise : {1.0, 1e-6, 0.0}) {
      const KnownSparse<T> known(half, noise, noise == 1 ? 5 : 1);
      const auto fit = lstsq(known.A, known.b, iterative);
      INFO(kind << ", noise " << noise << ": " << static_cast<const Summary&>(fit));
      REQUIRE(fit.ok());
      CHECK((fit.method == Method::iterative && fit.preconditioner == kind));
      CHECK((fit.least_norm && fit.checked && fit.rank == half.cols() - nullity));
      // The backward error that is promised, times the sensitivity of x.
      const double goal = unit<T> * std::sqrt(static_cast<double>(half.cols()));
      CHECK(relative_error(fit.x, known.x) < 4 * goal * condition);
      CHECK(fit.backward_error <= unit<T>);
    }
  }
}

TEST_CASE("the default call takes a million columns, and many separate parts",
          "[iterative][large]") {
  Design design;
  for (Index j = 0; j < 1'000'000; ++j) {
    if (j % 100 > 0) design.difference(j - 1, j);
  }
  const Known known(design.matrix());
  const auto fit = lstsq(known.A, known.b);
  REQUIRE(fit.ok());
  CHECK((fit.rank == 990'000 && fit.least_norm));
  CHECK(relative_error(fit.x, known.x) < 1e-12);
}

TEST_CASE("a complete factor that does not fit gives way to an incomplete one", "[iterative]") {
  const Known known(Design().plate(50, 40).matrix());
  const auto fit = lstsq(known.A, known.b, {.max_memory = 1'150'000});
  REQUIRE(fit.ok());
  CHECK((fit.preconditioner == Preconditioning::incomplete_cholesky && fit.rank == 2500));
  CHECK(relative_error(fit.x, known.x) < 1e-11);
}

TEST_CASE("dense rows and columns do not stop a factorisation", "[iterative]") {
  Design design;
  design.grid(50);
  for (Index j = 0; j < 2500; ++j) design.add(j, 1);
  design.end_row();
  Sparse half = design.matrix(2);
  for (Index i = 0; i < half.rows(); ++i) {
    half.insert(i, 2500) = static_cast<double>(design.below(7) - 3);
    half.insert(i, 2501) = static_cast<double>(design.below(2));
  }
  const Known known(half);
  for (const std::uint64_t bytes : {4'000'000, 1'200'000}) {
    const auto fit = lstsq(known.A, known.b, {.max_memory = bytes});
    INFO(static_cast<const Summary&>(fit));
    REQUIRE(fit.ok());
    CHECK((fit.preconditioner != Preconditioning::diagonal && fit.rank == 2502));
    CHECK(relative_error(fit.x, known.x) < 1e-11);
  }
}

TEST_CASE("the rank is found with no room for a dense factor", "[iterative]") {
  // An intercept, two sets of indicators in sorted order, and a third that fixes nothing.
  Design design;
  for (Index i = 0; i < 8000; ++i)
    design.add(0, 1)
        .add(1 + i / 20, 1)
        .add(401 + design.below(70), 1)
        .add(471 + design.below(5), 1)
        .end_row();
  for (const Sparse& half : {design.matrix(), Design().plate(20, 1'000'000).matrix()}) {
    const Known known(half);
    const auto fit = lstsq(known.A, known.b, {.max_memory = 1'000'000});
    INFO(static_cast<const Summary&>(fit));
    REQUIRE(fit.ok());
    CHECK((fit.least_norm && fit.rank == half.cols() - (half.cols() == 476 ? 3 : 4)));
    CHECK(relative_error(fit.x, known.x) < 1e-10);
  }
}

TEST_CASE("a rank that is not found is not reported, and x is still the shortest", "[iterative]") {
  const Known known(Design().mixed(250, 400).matrix());
  const auto fit = lstsq(known.A, known.b, {.max_memory = 10'000});
  INFO(static_cast<const Summary&>(fit));
  CHECK((fit.ok() && fit.least_norm && fit.rank == Summary::unknown_rank));
  CHECK(relative_error(fit.x, known.x) < 1e-12);
}

TEST_CASE("an exact factor of a singular matrix does not send x along a null vector",
          "[iterative]") {
  // Workers, firms in a chain and years. The firms' effects have a trend, so x is long beside Ax.
  const Index workers = GENERATE(40, 400, 12'000);
  const Index first_year = workers + workers / 2 + 1;
  Design design;
  Eigen::VectorXd fitted(12 * workers);
  for (Index i = 0; i < 6 * workers; ++i) {
    const Index firm = i / 12 + (i % 6 < 2 ? 0 : 1);
    const Index worker = i / 6;
    const Index year = design.below(4);
    design.add(worker, 1).add(workers + firm, 1).add(first_year + year, 1).end_row();
    fitted[i] = fitted[i + 6 * workers] = static_cast<double>(2 * firm - worker + year);
  }
  const Known known(design.matrix());
  const Eigen::VectorXd b = fitted + (known.b - known.A * known.x);
  const auto fit = lstsq(known.A, b, iterative);
  REQUIRE(fit.ok());
  // Differences between years are determined, although x is not.
  const Eigen::Vector3d years = fit.x.tail(3).array() - fit.x[first_year];
  CHECK(relative_error(years, Eigen::Vector3d(1, 2, 3)) < 1e-10);
  CHECK(relative_error((known.A * fit.x).eval(), fitted) < 1e-13 * static_cast<double>(workers));
}

TEST_CASE("a ridge shares a repeated column, however slight it is", "[iterative]") {
  Sparse half = Design().mixed(6000, 1200).matrix(1);
  half.col(1200) = 4 * half.col(0);
  const Known known(half);
  for (const double ridge : {1e-9, 10.0}) {
    const auto fit = lstsq(known.A, known.b, {.ridge = ridge, .method = Method::iterative});
    REQUIRE((fit.ok() && fit.least_norm));
    CHECK(fit.x(1200) == Catch::Approx(4 * fit.x(0)).epsilon(1e-10));
  }
}

TEST_CASE("a ridge that long dependent columns dwarf gives the right x or a failure",
          "[iterative]") {
  // Twenty columns in a large unit. The first `repeated` of them come again, times four.
  const Index repeated = GENERATE(0, 1, 20);
  const double size = GENERATE(1.0, 1e3, 1e6);
  const Sparse base =
      GENERATE(Design().plate(20, 3).matrix(20), Design().mixed(2000, 400).matrix(20));
  Column<double> units = Column<double>::Ones(420);
  units.head(20).setConstant(size);
  Sparse A = base * units.asDiagonal();
  for (Index j = 0; j < repeated; ++j) A.col(400 + j) = 4 * A.col(j);
  // A short column that is repeated is no reason to fail.
  if (repeated == 0) A.col(400) = A.col(399);
  const Dense<double> b = normal(A.rows(), 1, 1);
  const Column<double> wanted = direct_solve(Dense<double>(A), b, {.ridge = 1}).x;
  const Options options{.ridge = 1, .method = Method::iterative};
  for (const auto& fit : {lstsq(A, b, options), LeastSquares<double>(A, options).solve(b)}) {
    INFO(repeated << " in a unit of " << size << ": " << static_cast<const Summary&>(fit));
    CHECK(fit.ok() == fit.least_norm);
    if (repeated == 0 || size == 1) CHECK(fit.ok());
    if (!fit.ok()) continue;
    // Along a null vector, a ridge is promised half the digits of a backward error of u·√d.
    const double promised = std::sqrt(420 * unit<double>);
    CHECK(relative_error(fit.x, wanted) < promised);
    CHECK(relative_error(fit.x.topRows(20), wanted.head(20)) < promised);
  }
  CHECK(relative_error(lstsq(A, b, {.ridge = 1}).x.topRows(20), wanted.head(20)) < 1e-8);
}

TEST_CASE("a wide sparse matrix with no room for a row-wise factor gives a status", "[iterative]") {
  constexpr int n = 50;
  constexpr int d = 20'000;
  const Dense<double> values = normal(3, d, 1);
  std::vector<Eigen::Triplet<double>> entries;
  for (int j = 0; j < d; ++j) {
    for (int k = 0; k < 3; ++k)
      entries.emplace_back((7 * j + k * (1 + j % 11)) % n, j, values(k, j) * (j < 3 ? 1e12 : 1));
  }
  Sparse A(n, d);
  A.setFromTriplets(entries.begin(), entries.end());
  const Column<double> b = normal(n, 1, 2);
  CHECK(lstsq(A, b).ok());
  // There is room for n² numbers, but not for the n·d that such long columns call for.
  CHECK(lstsq(A, b, {.max_memory = 4'000'000}).status == Status::ill_conditioned);
}

TEST_CASE("a limit on steps that is not reached does not change the route", "[iterative]") {
  const Known known(Design().mixed(8000, 1500).matrix());
  const auto usual = lstsq(known.A, known.b);
  REQUIRE((usual.ok() && usual.method == Method::iterative));
  for (const Index limit : {Index{299}, 2 * usual.iterations})
    CHECK(lstsq(known.A, known.b, {.max_iterations = limit}).x == usual.x);
  // A limit that is too low for the iteration still leaves a dense factor its steps.
  const auto cut = lstsq(known.A, known.b, {.max_iterations = 5});
  CHECK((cut.ok() && cut.iterations <= 5 && relative_error(cut.x, known.x) < 1e-13));
}

TEST_CASE("a weak link between two graphs is not taken for none", "[iterative]") {
  for (const double weight : {1e-2, 1e-4, 1e-6, 1e-8}) {
    for (const bool well_mixed : {false, true}) {
      Design design;
      for (const Index first : {0, 900}) {
        design.grid(30, first);
        for (Index e = 0; e < 9000 && well_mixed; ++e)
          design.difference(first + e % 900, first + (e + 1 + design.below(899)) % 900);
      }
      design.difference(0, 900, weight);
      const Sparse A = design.matrix();
      Column<double> x = normal(1800, 1, 1);
      x.head(900).array() += 1;
      x.array() -= x.mean();
      const auto fit = lstsq(A, Column<double>(A * x), iterative);
      INFO(weight << ' ' << well_mixed << ": " << static_cast<const Summary&>(fit));
      REQUIRE(fit.ok());
      // Rounding errors in b reach the offset between the two halves times about 1/weight.
      Column<double> error = fit.x - x;
      error.array() -= error.mean();
      CHECK(error.norm() / x.norm() < 1e-12 / weight);
      CHECK((fit.rank == 1799 || !fit.least_norm));
    }
  }
}

TEST_CASE("a penalty that fixes some unknowns costs the others no digits", "[iterative]") {
  Design design;
  design.grid(20);
  for (Index j = 0; j < 20; ++j) design.add(j, 0x1p40).end_row();
  const Sparse A = design.matrix();
  const Column<double> x = normal(400, 1, 1);
  const auto fit = lstsq(A, Column<double>(A * x), no_dense_factor);
  REQUIRE(fit.ok());
  CHECK(relative_error(fit.x, x) < 1e-11);

  // A heavy row that ties two unknowns leaves the normal equations nothing of the light ones.
  design.add(170, 0x1p40).add(290, 0x1p41).end_row();
  const Sparse tied = design.matrix();
  CHECK(relative_error(lstsq(tied, Column<double>(tied * x), no_dense_factor).x, x) < 1e-11);
  CHECK(relative_error(lstsq(tied, Column<double>(tied * x)).x, x) < 1e-11);
}

TEST_CASE("a ridge and a wide matrix give what the dense routes give", "[iterative]") {
  for (const Sparse& tall : {Design().mixed(600, 150).matrix(2), Design().grid(14).matrix(),
                             Design().plate(12, 10).matrix()}) {
    for (const Sparse& A : {tall, Sparse(tall.transpose())}) {
      for (const double ridge : {0.0, 1e-3, 10.0, 1e30}) {
        const Dense<double> b = normal(A.rows(), 2, 1);
        const auto wanted = direct_solve(Dense<double>(A), b, {.ridge = ridge});
        const auto fit = lstsq(A, b, {.epsilon = 0.1, .ridge = ridge, .method = Method::iterative});
        INFO(A.rows() << 'x' << A.cols() << ", ridge " << ridge << ": "
                      << static_cast<const Summary&>(fit));
        REQUIRE(fit.ok());
        CHECK((fit.least_norm && fit.rank == wanted.rank && fit.epsilon == 0));
        CHECK(relative_error(fit.x, wanted.x) < 1e-10);
        CHECK(std::abs(fit.residual_norm - wanted.residual_norm) < 1e-10 * b.norm());
      }
    }
  }
}

TEST_CASE("wide equations that repeat or conflict get their rank and the least norm",
          "[iterative]") {
  const Sparse half = Design().mixed(3000, 300).matrix().transpose();
  for (const double noise : {0.0, 1.0}) {
    const Known known(half, noise);
    const auto fit = lstsq(known.A, known.b, iterative);
    REQUIRE(fit.ok());
    CHECK((fit.rank == 300 && fit.least_norm));
    CHECK(relative_error(fit.x, known.x) < 1e-12);
  }
}

struct Products {
  using Scalar = double;
  const Sparse* A;
  [[nodiscard]] Index rows() const { return A->rows(); }
  [[nodiscard]] Index cols() const { return A->cols(); }
  [[nodiscard]] Column<double> multiply(const Column<double>& x) const { return *A * x; }
  [[nodiscard]] Column<double> multiply_adjoint(const Column<double>& y) const {
    return A->transpose() * y;
  }
};

TEST_CASE("every storage, index type and thread count gives the same x", "[iterative]") {
  const Known known(Design().grid(135).matrix());
  const auto fit = lstsq(known.A, known.b, {.threads = 1});
  REQUIRE(fit.ok());
  CHECK(relative_error(fit.x, known.x) < 1e-11);
  const Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t> by_rows = known.A;
  CHECK((lstsq(known.A, known.b, {.threads = 7}).x == fit.x));
  CHECK(relative_error(lstsq(by_rows, known.b).x, known.x) < 1e-11);

  const Known mixed(Design().mixed(4000, 800).matrix());
  const Column<double> units = Column<double>::LinSpaced(800, -60, 60).unaryExpr([](double e) {
    return std::exp2(std::round(e));
  });
  const Sparse scaled = mixed.A * units.asDiagonal();
  for (const auto& other : {lstsq(scaled, mixed.b, iterative), lstsq(Products{&scaled}, mixed.b)}) {
    REQUIRE(other.ok());
    CHECK((other.method == Method::iterative && other.rank == 800));
    CHECK(relative_error(Dense<double>(units.asDiagonal() * other.x), mixed.x) < 1e-12);
  }
}

TEST_CASE("a kept preconditioner serves the next b, and a good guess saves steps", "[iterative]") {
  const Known known(Design().cube(14).matrix());
  // There is room for AᴴA, but not for its complete factor.
  const LeastSquares<double> solver(known.A, {.max_memory = 1'000'000});
  CHECK((solver.summary().preconditioner == Preconditioning::approximate_cholesky &&
         solver.summary().rank == 2743));
  const auto cold = solver.solve(known.b);
  // The constant is a null vector, which must not stay in x.
  const Dense<double> guess = (known.x + 1e-9 * normal(2744, 1, 3)).array() + 1;
  const auto warm = solver.solve_with_guess(known.b, guess);
  const auto wild = solver.solve_with_guess(known.b, 1e12 * normal(2744, 1, 4));
  for (const auto& fit : {cold, warm, wild}) {
    REQUIRE((fit.ok() && fit.least_norm));
    CHECK(relative_error(fit.x, known.x) < 1e-12);
  }
  CHECK(cold.passes == cold.iterations);
  CHECK(2 * warm.iterations < cold.iterations);
  CHECK(solver.solve_with_guess(0 * known.b, guess).x.isZero(0));
  CHECK_THROWS_WITH(solver.solve_with_guess(known.b, guess.topRows(9)),
                    ContainsSubstring("x0 is 9×1 but x is 2744×1"));
  CHECK_THROWS_WITH(solver.solve_with_guess(known.b, guess / 0.0),
                    ContainsSubstring("x0 is not finite"));

  const Known few(Design().grid(5).matrix());
  const auto dense =
      LeastSquares<double>(Dense<double>(few.A)).solve_with_guess(few.b, normal(25, 1, 5));
  CHECK(relative_error(dense.x, few.x) < 1e-13);
}

/// Scales each entry, which knows nothing of A.
struct Weights {
  Column<double> weights;
  [[nodiscard]] Column<double> solve(const Column<double>& v) const {
    return weights.cwiseProduct(v);
  }
};

TEST_CASE("a user's preconditioner changes the steps, and never makes a wrong x a success",
          "[iterative]") {
  const Known known(Design().plate(20, 10).matrix());
  const Eigen::SimplicialLDLT<Sparse> exact(Sparse(known.A.transpose() * known.A));
  const auto fit = iterative_solve(known.A, known.b, exact);
  REQUIRE(fit.ok());
  CHECK((fit.preconditioner == Preconditioning::user && fit.iterations <= 6 && fit.rank == 400));
  CHECK(relative_error(fit.x, known.x) < 1e-12);

  int failures = 0;
  for (const double weight : {1e-2, 1e-8, 1e-30, 1e30}) {
    // Its norm hides half of the gradient.
    Weights bad{Column<double>::Ones(400)};
    bad.weights.head(200).setConstant(weight);
    const auto poor = iterative_solve(known.A, known.b, bad, {.max_iterations = 2000});
    CAPTURE(weight);
    CHECK((!poor.ok() || relative_error(poor.x, known.x) < 1e-10));
    CHECK((poor.ok() || weight != 1e-2));
    failures += poor.ok() ? 0 : 1;
  }
  CHECK(failures > 0);
  CHECK_THROWS_WITH(iterative_solve(known.A, known.b, Weights{-Column<double>::Ones(400)}),
                    ContainsSubstring("not positive definite"));
  CHECK_THROWS_WITH(iterative_solve(known.A.leftCols(7), known.b, exact),
                    ContainsSubstring("A has 7 columns but M has 400"));
}

TEST_CASE("an iterative solve reports its progress, stops when told, and names bad input",
          "[iterative]") {
  Known known(Design().grid(40).matrix());
  std::vector<Progress> seen;
  std::size_t allowed = 1000;
  Options options = iterative;
  options.progress = [&](const Progress& now) {
    seen.push_back(now);
    return seen.size() < allowed;
  };
  REQUIRE(lstsq(known.A, known.b, options).ok());
  CHECK((seen.back().method == Method::iterative && seen.back().fraction > 0.9));
  const std::size_t calls = seen.size();
  for (allowed = 1; allowed < std::min<std::size_t>(calls, 18); ++allowed) {
    seen.clear();
    CHECK(lstsq(known.A, known.b, options).status == Status::cancelled);
    CHECK(seen.size() == allowed);
  }
  const auto cut = lstsq(known.A, known.b, {.method = Method::iterative, .max_iterations = 5});
  CHECK((cut.status == Status::iteration_limit && cut.iterations <= 5 && !cut.least_norm));

  const auto nothing = lstsq(Sparse(1'000'000, 100'000), Column<double>::Ones(1'000'000));
  CHECK((nothing.ok() && nothing.rank == 0 && nothing.x.isZero(0)));
  CHECK_THROWS_WITH(
      fit_linear_model(known.A, known.b, {.standard_errors = true, .solver = iterative}),
      ContainsSubstring("makes no factor"));
  CHECK_THROWS_WITH(StreamingLeastSquares<double>(2, 1, iterative),
                    ContainsSubstring("more than one pass"));
  known.A.coeffRef(2, 1) = std::nan("");
  CHECK_THROWS_WITH(lstsq(known.A, known.b, iterative), ContainsSubstring("row 2, column 1"));
}

}  // namespace iterative_test
