// Every rank makes the whole problem and passes on its own rows. No test uses REQUIRE, which would
// leave the other ranks waiting.
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <new>
#include <sketchls/mpi.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace mpi_lstsq_test {

using namespace sketchls;
using Catch::Matchers::ContainsSubstring;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using support::normal;
using support::relative_error;

constexpr Method methods[] = {Method::automatic, Method::direct, Method::gram, Method::sketch};

int rank() {
  int value = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &value);
  return value;
}

int ranks() {
  int value = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &value);
  return value;
}

bool is_last() { return rank() == ranks() - 1; }

enum class Split : std::uint8_t { even, few_first, all_last, all_first };
constexpr Split splits[] = {Split::even, Split::few_first, Split::all_last, Split::all_first};

MatrixXd own_rows(const MatrixXd& M, Split split = Split::even) {
  const auto start = [&](Index r) -> Index {
    if (r == 0 || r == ranks()) return r == 0 ? 0 : M.rows();
    if (split == Split::even) return M.rows() * r / ranks();
    if (split == Split::few_first) return std::min(2 * r, M.rows());
    return split == Split::all_last ? 0 : M.rows();
  };
  return M.middleRows(start(rank()), start(rank() + 1) - start(rank()));
}

/// Also checks that this rank has the bits of rank 0.
Solution<MatrixXd> solve(const MatrixXd& A, const MatrixXd& B, const Options& options = {},
                         Split split = Split::even) {
  auto fit = mpi::lstsq(MPI_COMM_WORLD, own_rows(A, split), own_rows(B, split), options);
  std::vector<double> mine{fit.residual_norm, static_cast<double>(fit.status),
                           static_cast<double>(fit.passes), static_cast<double>(fit.rank)};
  for (Index i = 0; i < fit.x.size(); ++i) mine.push_back(fit.x(i));
  std::vector<double> first = mine;
  MPI_Bcast(first.data(), static_cast<int>(first.size()), MPI_DOUBLE, 0, MPI_COMM_WORLD);
  CHECK(mine == first);
  return fit;
}

MatrixXd best(const MatrixXd& A, const MatrixXd& B) { return A.householderQr().solve(B); }

TEST_CASE("every route gives the QR solution, however the rows are spread") {
  const MatrixXd A = normal(3000, 12, 1);
  const MatrixXd B = normal(3000, 2, 2) + A * normal(12, 2, 3);
  const MatrixXd X = best(A, B);
  for (const Method method : methods) {
    for (const Split split : splits) {
      CAPTURE(method, split);
      const auto fit = solve(A, B, {.method = method}, split);
      CHECK(fit.ok());
      CHECK((method == Method::automatic || fit.method == method));
      CHECK(relative_error(fit.x, X) < 1e-14);
      CHECK(fit.residual_norm == Catch::Approx((A * X - B).norm()).epsilon(1e-13));
    }
  }
}

TEST_CASE("a problem large enough to be sampled first gives the QR solution") {
  const MatrixXd A = normal(40000, 20, 1);
  const MatrixXd b = normal(40000, 1, 2) + A.col(0);
  const MatrixXd x = best(A, b);
  for (const Split split : splits) CHECK(relative_error(solve(A, b, {}, split).x, x) < 1e-13);
}

TEST_CASE("an ill-conditioned problem is solved backward stably") {
  MatrixXd A = normal(4000, 11, 1);
  for (int j = 1; j < 11; ++j) A.col(j) = A.col(0) + std::pow(0.1, j) * A.col(j);
  const MatrixXd b = A.rowwise().sum();
  for (const Method method : {Method::automatic, Method::direct, Method::sketch}) {
    const auto fit = solve(A, b, {.method = method});
    CHECK(fit.ok());
    CHECK(fit.rank == 11);
    CHECK((A * fit.x - b).norm() < 10 * support::unit<double> * A.norm() * fit.x.norm());
  }
  CHECK(solve(A, b, {.method = Method::gram}).status == Status::ill_conditioned);
  CHECK(solve(A, normal(4000, 1, 2), {.method = Method::sketch, .max_iterations = 2}).status ==
        Status::iteration_limit);
}

TEST_CASE("each rank meets its own columns of the sketch") {
  // With equal columns of S the blocks would cancel.
  MatrixXd A = normal(1200, 5, 1).replicate(ranks(), 1);
  if (ranks() > 1) A.bottomRows(1200) *= 1 - ranks();
  const MatrixXd b = normal(A.rows(), 1, 2);
  const auto fit = solve(A, b, {.epsilon = 0.01, .method = Method::sketch, .seed = Seed{7}});
  CHECK(fit.ok());
  CHECK(fit.checked);
  CHECK(fit.seed == Seed{7});
  CHECK((A * fit.x - b).norm() <= 1.01 * (A * best(A, b) - b).norm());
}

TEST_CASE("ridge, dependent columns and extreme scales are handled as on one process") {
  MatrixXd A = MatrixXd::Zero(900, 4);
  MatrixXd b(900, 1);
  for (int i = 0; i < 900; ++i) {
    const int level = 1 + i / 300;
    A(i, 0) = A(i, level) = 1;
    b(i) = level;
  }
  MatrixXd stacked(904, 5);
  stacked << A, b, 3 * MatrixXd::Identity(4, 4), VectorXd::Zero(4);
  for (const Method method : {Method::automatic, Method::direct, Method::sketch}) {
    for (const double size : {1.0, 1e200, 1e-200}) {
      CAPTURE(method, size);
      const auto fit = solve(A, size * b, {.method = method});
      CHECK(fit.rank == 3);
      CHECK(relative_error(fit.x, size * Eigen::Vector4d(1.5, -0.5, 0.5, 1.5)) < 1e-13);
    }
    CHECK(relative_error(solve(A, b, {.ridge = 9, .method = method}).x,
                         best(stacked.leftCols(4), stacked.col(4))) < 1e-13);
  }
}

TEST_CASE("a wide problem has the solution of least norm, and an empty one zeros") {
  const MatrixXd A = normal(7, 20, 1);
  const MatrixXd x = A.transpose() * normal(7, 1, 2);
  for (const Split split : splits) CHECK(relative_error(solve(A, A * x, {}, split).x, x) < 1e-13);
  CHECK(relative_error(solve(MatrixXd(0, 3), MatrixXd(0, 1)).x, VectorXd::Zero(3)) == 0);
  CHECK(solve(MatrixXd(9, 0), MatrixXd::Ones(9, 1)).residual_norm == Catch::Approx(3));
  CHECK(solve(normal(90, 3, 1), MatrixXd(90, 0)).rank == 3);
}

TEST_CASE("ranks may hold different kinds of matrix, or an empty one") {
  const MatrixXd A = support::sparse_normal(2000, 15, 3, 1);
  const MatrixXd b = normal(2000, 1, 2);
  const MatrixXd x = best(A, b);
  const Eigen::SparseMatrix<double> sparse = own_rows(A).sparseView();
  const VectorXd own_b = own_rows(b);
  for (const Method method : methods) {
    const Options options{.method = method};
    const VectorXd found = is_last() ? mpi::lstsq(MPI_COMM_WORLD, sparse, own_b, options).x
                                     : mpi::lstsq(MPI_COMM_WORLD, own_rows(A), own_b, options).x;
    CHECK(relative_error(found, x) < 1e-13);
    const auto fit = is_last() ? mpi::lstsq(MPI_COMM_WORLD, A, b, options)
                               : mpi::lstsq(MPI_COMM_WORLD, MatrixXd(), MatrixXd(), options);
    CHECK(relative_error(fit.x, x) < 1e-13);
  }
}

struct Products {
  using Scalar = double;
  MatrixXd A;
  [[nodiscard]] Index rows() const { return A.rows(); }
  [[nodiscard]] Index cols() const { return A.cols(); }
  [[nodiscard]] VectorXd multiply(const VectorXd& x) const { return A * x; }
  [[nodiscard]] VectorXd multiply_adjoint(const VectorXd& y) const { return A.transpose() * y; }
};

TEST_CASE("a rank's rows may be known by their products alone") {
  const MatrixXd A = normal(500, 6, 1);
  const MatrixXd b = normal(500, 1, 2);
  for (const Method method : methods) {
    const auto fit = mpi::lstsq(MPI_COMM_WORLD, Products{own_rows(A, Split::few_first)},
                                own_rows(b, Split::few_first), {.method = method});
    CHECK(relative_error(fit.x, best(A, b)) < 1e-13);
  }
}

TEST_CASE("only the given communicator takes part, and its messages are left alone") {
  const MatrixXd A = normal(100, 3, 1);
  const MatrixXd x = normal(3, 1, rank());
  CHECK(relative_error(mpi::lstsq(MPI_COMM_SELF, A, MatrixXd(A * x)).x, x) < 1e-14);
  CHECK_THROWS_WITH(mpi::lstsq(MPI_COMM_NULL, A, A), ContainsSubstring("MPI_COMM_NULL"));

  int received = -1;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
  CHECK(solve(A, A, {.method = Method::direct}).ok());
  const int sent = 42;
  MPI_Send(&sent, 1, MPI_INT, rank(), 0, MPI_COMM_WORLD);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  CHECK(received == 42);
}

TEST_CASE("bad input on one rank raises the same error on all") {
  const MatrixXd A = normal(300, 4, 1);
  const MatrixXd b = normal(300, 1, 2);
  for (int culprit = 0; culprit < ranks(); ++culprit) {
    const auto refuses = [&](const MatrixXd& bad_A, const MatrixXd& bad_b, const Options& bad,
                             const Options& good, const std::string& reason) {
      const auto call = [&] {
        return rank() == culprit ? mpi::lstsq(MPI_COMM_WORLD, bad_A, bad_b, bad)
                                 : mpi::lstsq(MPI_COMM_WORLD, A, b, good);
      };
      CHECK_THROWS_AS(call(), std::invalid_argument);
      CHECK_THROWS_WITH(call(), ContainsSubstring(reason));
    };
    const std::string place = " (on rank " + std::to_string(culprit) + ")";
    MatrixXd spoilt = A;
    spoilt(299, 3) = std::numeric_limits<double>::quiet_NaN();
    for (const Method method : methods) {
      const Options options{.method = method};
      refuses(spoilt, b, options, options, "at row 299, column 3" + place);
    }
    refuses(A, spoilt.col(3), {}, {}, "b is not finite: it has nan at row 299, column 0" + place);
    refuses(A, b.topRows(9), {}, {}, "A has 300 rows but b has 9" + place);
    refuses(A, b, {.threads = -1}, {}, "threads");
    refuses(A, b, {.max_memory = 10}, {}, "max_memory");
    if (ranks() == 1) continue;
    refuses(A.leftCols(3), b, {}, {}, "column count of A is 4 on another rank but 3 here" + place);
    refuses(A, A, {}, {}, "column count of b");
    refuses(A, b, {.epsilon = 0.1}, {}, "epsilon is");
    refuses(A, b, {.ridge = 1}, {}, "ridge is");
    refuses(A, b, {.method = Method::gram}, {}, "method is");
    refuses(A, b, {.seed = Seed{1}}, {}, "seed is");
    refuses(A, b, {.rank_tolerance = 0.1}, {}, "rank_tolerance is");
    refuses(A, b, {.max_iterations = 9}, {}, "max_iterations is");
  }
  CHECK(solve(A, b).ok());
}

TEST_CASE("one rank's callback can cancel or throw at any of its calls") {
  const MatrixXd A = normal(600, 4, 1);
  const MatrixXd b = normal(600, 1, 2);
  for (const Method method : {Method::direct, Method::gram, Method::sketch}) {
    for (const int culprit : {0, ranks() - 1}) {
      int calls = 0;
      const auto solve_with = [&](int fatal_call, bool (*action)()) {
        calls = 0;
        Options options{.method = method, .threads = 1};
        if (rank() == culprit) {
          options.progress = [&](const Progress&) { return ++calls != fatal_call || action(); };
        }
        return solve(A, b, options);
      };
      CHECK(solve_with(0, [] { return true; }).ok());
      int total = calls;
      MPI_Bcast(&total, 1, MPI_INT, culprit, MPI_COMM_WORLD);
      CHECK(total >= 3);
      for (int call = 1; call <= std::min(total, 5); ++call) {
        CAPTURE(method, culprit, call);
        CHECK(solve_with(call, [] { return false; }).status == Status::cancelled);
        CHECK_THROWS_WITH(solve_with(call, []() -> bool { throw std::domain_error("my own"); }),
                          ContainsSubstring("my own"));
        CHECK_THROWS_AS(solve_with(call, []() -> bool { throw std::bad_alloc(); }), std::bad_alloc);
      }
    }
  }
}

}  // namespace mpi_lstsq_test
