// mpi::lstsq against ScaLAPACK's pdgels, on one problem shared by however many ranks there are.
#include <mpi.h>

#include <Eigen/Core>
#include <array>
#include <cstddef>
#include <cstdio>
#include <memory>
#include <sketchls/mpi.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/lapack.hpp"
#include "support/notes.hpp"

// NOLINTBEGIN(readability-identifier-naming): ScaLAPACK's own names; it has no header
extern "C" {
void Cblacs_get(int context, int what, int* value);
void Cblacs_gridinit(int* context, const char* order, int rows, int cols);
void Cblacs_gridexit(int context);
void pdgels_(const char* transpose, const int* rows, const int* cols, const int* sides, double* A,
             const int* A_row, const int* A_col, const int* A_layout, double* B, const int* B_row,
             const int* B_col, const int* B_layout, double* work, const int* work_size, int* info,
             std::size_t transpose_length);
}
// NOLINTEND(readability-identifier-naming)

namespace mpi_bench {

constexpr int block = 32;  // of pdgels
constexpr int d = 200;

/// The ranks form one column of ScaLAPACK's grid, which suits a tall matrix. The order of the rows
/// does not matter, so each rank's rows serve as its share of the block-cyclic layout.
class Shared {
 public:
  Shared() {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
    rows_ = 500'000 / (block * ranks_) * block;
    Cblacs_get(0, 0, &grid_);
    Cblacs_gridinit(&grid_, "Row", ranks_, 1);
  }
  Shared(const Shared&) = delete;
  Shared& operator=(const Shared&) = delete;
  ~Shared() { Cblacs_gridexit(grid_); }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int ranks() const { return ranks_; }

  void make(double condition) {
    whole_ = bench::make_problem(Eigen::Index{rows_} * ranks_, d, condition);
    own_ = {whole_.A.middleRows(Eigen::Index{rank_} * rows_, rows_),
            whole_.b.segment(Eigen::Index{rank_} * rows_, rows_)};
    if (rank_ != 0) whole_ = {};
  }

  void copy_for_pdgels() { copy_ = own_; }

  Eigen::VectorXd pdgels() {
    const int n = rows_ * ranks_;
    const int one = 1;
    const std::array A_layout{1, grid_, n, d, block, block, 0, 0, rows_};
    const std::array b_layout{1, grid_, n, 1, block, block, 0, 0, rows_};
    const auto call = [&](double* work, int size) {
      int info = 0;
      pdgels_("N", &n, &d, &one, copy_.A.data(), &one, &one, A_layout.data(), copy_.b.data(), &one,
              &one, b_layout.data(), work, &size, &info, 1);
      if (info != 0) throw std::runtime_error("pdgels failed");
    };
    double size = 0;
    call(&size, -1);
    std::vector<double> work(static_cast<std::size_t>(size));
    call(work.data(), static_cast<int>(size));

    Eigen::VectorXd x = Eigen::VectorXd::Zero(d);
    for (int i = 0; i < d; ++i) {
      if (i / block % ranks_ == rank_) x(i) = copy_.b(i / block / ranks_ * block + i % block);
    }
    MPI_Allreduce(MPI_IN_PLACE, x.data(), d, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return x;
  }

  [[nodiscard]] auto lstsq(double epsilon) const {
    return sketchls::mpi::lstsq(MPI_COMM_WORLD, own_.A, own_.b, {.epsilon = epsilon});
  }

  [[nodiscard]] std::string accuracy(const Eigen::VectorXd& x) const {
    return rank_ == 0 ? bench::accuracy(whole_.A, whole_.b, x) : "";
  }

 private:
  int rank_ = 0;
  int ranks_ = 1;
  int rows_ = 0;
  int grid_ = 0;
  bench::Problem whole_;
  bench::Problem own_;
  bench::Problem copy_;
};

bench::Group group(Shared& shared, const std::string& name, double condition) {
  const auto fit = std::make_shared<sketchls::Solution<Eigen::VectorXd>>();
  const auto start_together = [] { MPI_Barrier(MPI_COMM_WORLD); };
  bench::Group result{.name = name + ", ranks " + std::to_string(shared.ranks()),
                      .cases = {{.name = "pdgels",
                                 .run = [=, &shared] { fit->x = shared.pdgels(); },
                                 .prepare =
                                     [=, &shared] {
                                       shared.copy_for_pdgels();
                                       start_together();
                                     },
                                 .note = [=, &shared] { return shared.accuracy(fit->x); },
                                 .most_rounds = 1}},
                      .set_up = [=, &shared] { shared.make(condition); },
                      .rounds = 3};
  for (const double epsilon : {0.0, 0.01}) {
    result.cases.push_back(
        {.name = bench::text("mpi::lstsq, epsilon %g", epsilon),
         .run = [=, &shared] { *fit = shared.lstsq(epsilon); },
         .prepare = start_together,
         .note = [=, &shared] { return shared.accuracy(fit->x) + bench::route(*fit); }});
  }
  return result;
}

int run(int argc, char** argv) {
  Shared shared;
  for (std::FILE* output : {stdout, stderr}) {
    if (shared.rank() != 0 && std::freopen("/dev/null", "w", output) == nullptr) return 1;
  }
  bench::print_blas();
  bench::Suite suite;
  suite.add(group(shared, "d200", 1));
  suite.add(group(shared, "d200 ill", 1e10));
  return suite.run(argc, argv);
}

}  // namespace mpi_bench

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const int status = mpi_bench::run(argc, argv);
  MPI_Finalize();
  return status;
}
