// lstsq on sparse problems against Eigen's LSCG, SuiteSparseQR, and CHOLMOD on the normal
// equations. The peers run to ‖Aᴴr‖ ≤ 1e-13·‖A‖_F‖r‖. Beside Google Benchmark's flags, the
// arguments are:
//   A.mtx b.mtx …   problems from Matrix Market files, in place of the generated ones
//   --write=FOLDER  also leave each problem there, for sparse_scipy.py
#include <Eigen/CholmodSupport>
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SPQRSupport>
#include <fstream>
#include <functional>
#include <sketchls/solve/lstsq.hpp>
#include <string>
#include <unsupported/Eigen/SparseExtra>
#include <vector>

#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/lapack.hpp"
#include "support/notes.hpp"
#include "support/sparse_problems.hpp"

namespace {

using bench::Index;
using bench::Sparse;
using Eigen::VectorXd;
using LongSparse = Eigen::SparseMatrix<double, Eigen::ColMajor, SuiteSparse_long>;

constexpr double tolerance = 1e-13;

/// SuiteSparseQR's own backslash, which applies Q to b as it goes and never stores it.
VectorXd backslash(LongSparse& A, VectorXd& b) {
  cholmod_common common;
  cholmod_l_start(&common);
  cholmod_sparse A_view = Eigen::viewAsCholmod(A);
  cholmod_dense b_view = Eigen::viewAsCholmod(b);
  cholmod_dense* solution = SuiteSparseQR<double>(&A_view, &b_view, &common);
  if (solution == nullptr) throw std::runtime_error("SuiteSparseQR failed");
  VectorXd x = VectorXd::Map(static_cast<const double*>(solution->x), A.cols());
  cholmod_l_free_dense(&solution, &common);
  cholmod_l_finish(&common);
  return x;
}

/// With a small shift, since AᴴA may be singular, and the refinement that makes up for it.
VectorXd normal_equations(const Sparse& A, const VectorXd& b) {
  const Sparse G = A.transpose() * A;
  Eigen::CholmodDecomposition<Sparse> cholesky;
  cholesky.setShift(1e-12 * G.diagonal().mean());
  cholesky.compute(G);
  VectorXd x = VectorXd::Zero(A.cols());
  const double size = A.norm();
  for (int step = 0; step < 20 && cholesky.info() == Eigen::Success; ++step) {
    const VectorXd r = b - A * x;
    const VectorXd gradient = A.transpose() * r;
    if (gradient.norm() <= tolerance * size * r.norm()) break;
    x += cholesky.solve(gradient);
  }
  return x;
}

// One problem is in memory at a time.
struct State {
  Sparse A;
  Eigen::SparseMatrix<double, Eigen::RowMajor> A_by_rows;
  LongSparse A_long;
  VectorXd b;
  VectorXd x;
  sketchls::Summary summary;
  Index lscg_steps = 0;
  bool lscg_converged = false;
  std::string folder;

  /// It is told the least residual, and gives up after 2·10⁹ entries.
  void lscg() {
    Eigen::LeastSquaresConjugateGradient<Sparse> solver(A);
    solver.setTolerance(tolerance * A.norm() * summary.residual_norm / (A.transpose() * b).norm());
    solver.setMaxIterations(2'000'000'000 / A.nonZeros());
    x = solver.solve(b);
    lscg_steps = solver.iterations();
    lscg_converged = solver.info() == Eigen::Success;
  }

  /// n, d and the entries as 64-bit integers, the three arrays of A, and b.
  void write(const std::string& name) const {
    std::ofstream file(folder + "/" + name, std::ios::binary);
    const auto put = [&](const auto* data, Index count) {
      file.write(reinterpret_cast<const char*>(data), count * Index{sizeof *data});
    };
    const std::int64_t sizes[] = {A.rows(), A.cols(), A.nonZeros()};
    put(sizes, 3);
    put(A.outerIndexPtr(), A.cols() + 1);
    put(A.innerIndexPtr(), A.nonZeros());
    put(A.valuePtr(), A.nonZeros());
    put(b.data(), b.size());
    if (!file.flush()) throw std::runtime_error("cannot write to " + folder);
  }
};

enum class Peers : std::uint8_t { all, iterative };

/// Where `make` sets no b, the residual is as large as Ax.
bench::Group group(State& s, const std::string& name, Peers peers,
                   const std::function<void()>& make) {
  const auto accuracy = [&s] { return bench::accuracy(s.A, s.b, s.x); };
  const auto ours = [&s, accuracy](const char* label, const auto& A) {
    const auto run = [&s, &A] {
      auto fit = sketchls::lstsq(A, s.b);
      s.summary = fit;
      s.x = std::move(fit.x);
    };
    const auto note = [&s, accuracy, run] {
      const double bytes = 12.0 * double(s.A.nonZeros()) + 4.0 * double(s.A.cols());
      const double memory = bench::peak_memory(run) / bytes;
      return accuracy() + bench::route(s.summary) + bench::text(", memory %.1f times A", memory);
    };
    return bench::Case{label, run, {}, note};
  };
  const auto lscg_note = [&s, accuracy] {
    return accuracy() + ", " + std::to_string(s.lscg_steps) + " steps" +
           (s.lscg_converged ? "" : ", NOT CONVERGED");
  };
  const int slow_rounds = peers == Peers::all ? 1 : 0;
  bench::Group result{name,
                      {ours("lstsq", s.A),
                       ours("lstsq, row-major", s.A_by_rows),
                       {"LSCG", [&s] { s.lscg(); }, {}, lscg_note, slow_rounds}},
                      bench::Ratio::times_as_long};
  if (peers == Peers::all) {
    result.cases.push_back({"SuiteSparseQR", [&s] { s.x = backslash(s.A_long, s.b); },
                            [&s] { s.A_long = s.A; }, accuracy, 2});
    result.cases.push_back(
        {"CHOLMOD", [&s] { s.x = normal_equations(s.A, s.b); }, {}, accuracy, 2});
  }
  result.rounds = 3;
  result.set_up = [&s, name, make] {
    s.b.resize(0);
    make();
    if (s.b.size() == 0) {
      const VectorXd fitted = s.A * bench::random_matrix(s.A.cols(), 1, 3);
      const VectorXd noise = bench::random_matrix(s.A.rows(), 1, 2);
      s.b = fitted + noise * (fitted.norm() / noise.norm());
    }
    s.A_by_rows = s.A;
    if (!s.folder.empty()) s.write(name);
  };
  return result;
}

void add_generated(bench::Suite& suite, State& s) {
  const auto add = [&](const char* name, Peers peers, const std::function<Sparse()>& make) {
    suite.add(group(s, name, peers, [&s, make] { s.A = make(); }));
  };
  // Where a factor fills in, the direct peers would take minutes or hours.
  add("text, 8000 words", Peers::iterative, [] { return bench::text_like(400'000, 8000); });
  add("text, 100000 words", Peers::iterative, [] { return bench::text_like(1'000'000, 100'000); });
  add("firms at random", Peers::iterative,
      [] { return bench::workers_and_firms(200'000, 10'000, 10'000); });
  add("firms in a chain", Peers::all, [] { return bench::workers_and_firms(100'000, 5000, 3); });
  add("surface", Peers::all, [] { return bench::grid_differences(600, 2, 0); });
  add("scaled cube", Peers::iterative, [] { return bench::grid_differences(48, 3, 3); });
  add("smoothed grid", Peers::all, [] { return bench::smoothed_grid(300, 1'000'000); });
  add("smoothed cube", Peers::iterative, [] { return bench::smoothed_cube(40); });
  add("matches", Peers::iterative, [] { return bench::matches(200'000, 2'000'000); });
  add("few columns", Peers::iterative, [] { return bench::near_pairs(200'000, 1000); });
  // A tenth of the first four, which shows how the time grows.
  add("tenth of text, 8000", Peers::iterative, [] { return bench::text_like(40'000, 8000); });
  add("tenth of text, 100000", Peers::iterative, [] { return bench::text_like(100'000, 10'000); });
  add("tenth of firms at random", Peers::iterative,
      [] { return bench::workers_and_firms(20'000, 1000, 1000); });
  add("tenth of firms in a chain", Peers::all,
      [] { return bench::workers_and_firms(10'000, 500, 3); });
}

}  // namespace

int main(int argc, char** argv) {
  bench::print_blas();
  State s;
  std::vector<char*> flags{argv[0]};
  std::vector<std::string> files;
  for (int i = 1; i < argc; ++i) {
    const std::string argument = argv[i];
    if (argument.starts_with("--write=")) {
      s.folder = argument.substr(argument.find('=') + 1);
    } else if (argument.starts_with('-')) {
      flags.push_back(argv[i]);
    } else {
      files.push_back(argument);
    }
  }
  if (files.size() % 2 != 0) {
    std::fputs("sparse_bench: each matrix needs its right-hand side\n", stderr);
    return 2;
  }
  bench::Suite suite;
  if (files.empty()) add_generated(suite, s);
  for (std::size_t f = 0; f < files.size(); f += 2) {
    const auto read = [&s, A = files[f], b = files[f + 1]] {
      if (!Eigen::loadMarket(s.A, A) || !Eigen::loadMarketVector(s.b, b) ||
          s.b.size() != s.A.rows()) {
        throw std::runtime_error(A + " and its b are not a general real problem");
      }
    };
    suite.add(group(s, files[f].substr(files[f].rfind('/') + 1), Peers::all, read));
  }
  return suite.run(int(flags.size()), flags.data());
}
