// PCA of a dense and a sparse matrix, and select_columns. With --write=FOLDER it also writes each
// matrix there, for components_peers.py.
#include <cmath>
#include <cstdint>
#include <fstream>
#include <functional>
#include <random>
#include <sketchls/approx/low_rank.hpp>
#include <sketchls/approx/select_columns.hpp>
#include <string>
#include <vector>

#include "support/fashion_mnist.hpp"
#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/notes.hpp"

namespace {

using Eigen::Index;
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

// One of the matrices is in memory at a time. They are stored by rows, as NumPy's and SciPy's are.
struct State {
  bench::RowMajor<double> dense;
  Sparse sparse;
  double error = 0;
  std::string folder;

  /// The rows, columns and nonzeros as 64-bit integers, the values, and any indices and offsets.
  void write(const std::string& name) const {
    std::ofstream file(folder + "/" + name, std::ios::binary);
    const auto put = [&](const auto* data, Index size) {
      file.write(reinterpret_cast<const char*>(data), size * Index{sizeof *data});
    };
    const std::int64_t sizes[] = {dense.rows() + sparse.rows(), dense.cols() + sparse.cols(),
                                  sparse.nonZeros()};
    put(sizes, 3);
    put(dense.data(), dense.size());
    put(sparse.valuePtr(), sparse.nonZeros());
    put(sparse.innerIndexPtr(), sparse.nonZeros());
    put(sparse.outerIndexPtr(), sparse.rows() + 1);
  }
};

/// Word counts. Words follow Zipf's law, in an order that half of the time is that of a topic.
Sparse documents(int n, int d) {
  constexpr int words = 80;
  constexpr int topics = 40;
  std::mt19937_64 engine(1);
  std::uniform_real_distribution<double> uniform;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < n; ++i) {
    const int topic = int(std::pow(topics + 1, uniform(engine)));
    for (int w = 0; w < words; ++w) {
      const int place = int(std::pow(d, uniform(engine)));
      entries.emplace_back(i, (place + (w % 2 == 0 ? 0 : topic * (d / topics))) % d, 1);
    }
  }
  Sparse A(n, d);
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

bench::Group group(State& s, const std::string& name, const std::function<void()>& make,
                   const std::function<double()>& error) {
  const auto run = [&s, error] { s.error = error(); };
  const auto note = [&s, name, run] {
    if (!s.folder.empty()) s.write(name);
    return bench::text("error %.9g", s.error) +
           bench::text(", memory %.0f MB", bench::peak_memory(run) / 1e6);
  };
  const auto set_up = [&s, make] {
    s.dense = {};
    s.sparse = {};
    make();
  };
  return {name, {{"sketchls", run, {}, note}}, bench::Ratio::times_as_long, set_up};
}

}  // namespace

int main(int argc, char** argv) {
  using namespace sketchls;
  State s;
  s.folder = bench::take_flag("--write=", argc, argv);
  const auto dense_pca = [&s] { return low_rank(s.dense, 20, {.centre = true}).error; };
  bench::Suite suite;
  suite.add(group(
      s, "PCA of Fashion-MNIST", [&s] { s.dense = support::load_fashion_mnist("train").pixels; },
      dense_pca));
  const auto decaying = [&s] { s.dense = bench::make_problem(20'000, 2000, 1e30).A; };
  suite.add(group(s, "PCA of 20000x2000", decaying, dense_pca));
  suite.add(group(
      s, "PCA of word counts", [&s] { s.sparse = documents(100'000, 20'000); },
      [&s] { return low_rank(s.sparse, 20, {.centre = true}).error; }));
  suite.add(group(s, "columns of 20000x2000", decaying,
                  [&s] { return select_columns(s.dense, 50).error; }));
  return suite.run(argc, argv);
}
