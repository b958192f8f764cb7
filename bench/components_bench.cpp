// PCA of a dense and a sparse matrix, and select_columns. With --write=FOLDER it also writes each
// matrix there, for components_peers.py.
#include <cmath>
#include <cstdint>
#include <functional>
#include <random>
#include <sketchls/approx/low_rank.hpp>
#include <sketchls/approx/select_columns.hpp>
#include <string>
#include <vector>

#include "support/fashion_mnist.hpp"
#include "support/handover.hpp"
#include "support/harness.hpp"
#include "support/inputs.hpp"

namespace {

using Eigen::Index;
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

// One of the matrices is in memory at a time. They are stored by rows, as NumPy's and SciPy's are.
struct State {
  bench::RowMajor<double> dense;
  Sparse sparse;
  double error = 0;

  /// The rows, columns and nonzeros as 64-bit integers, the values, and any indices and offsets.
  void write(bench::ArrayFile& file) const {
    file.put(Eigen::Vector3<std::int64_t>(dense.rows() + sparse.rows(),
                                          dense.cols() + sparse.cols(), sparse.nonZeros()));
    file.put(dense);
    file.put(sparse.valuePtr(), sparse.nonZeros());
    file.put(sparse.innerIndexPtr(), sparse.nonZeros());
    file.put(sparse.outerIndexPtr(), sparse.rows() + 1);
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

}  // namespace

int main(int argc, char** argv) {
  using namespace sketchls;
  State s;
  const bench::Handover handover(argc, argv, [&s](bench::ArrayFile& file) { s.write(file); });
  bench::Suite suite;
  const auto add = [&](const std::string& name, const std::function<void()>& make,
                       const std::function<double()>& error) {
    const auto set_up = [&s, make] {
      s = {};
      make();
    };
    suite.add(handover.group(
        name, set_up, [&s, error] { s.error = error(); },
        [&s] { return bench::text("error %.9g", s.error); }));
  };
  const auto dense_pca = [&s] { return low_rank(s.dense, 20, {.centre = true}).error; };
  const auto fashion = [&s] { s.dense = support::load_fashion_mnist("train").pixels; };
  const auto decaying = [&s] { s.dense = bench::make_problem(20'000, 2000, 1e30).A; };
  add("PCA of Fashion-MNIST", fashion, dense_pca);
  add("PCA of 20000x2000", decaying, dense_pca);
  add(
      "PCA of word counts", [&s] { s.sparse = documents(100'000, 20'000); },
      [&s] { return low_rank(s.sparse, 20, {.centre = true}).error; });
  add("columns of 20000x2000", decaying, [&s] { return select_columns(s.dense, 50).error; });
  return suite.run(argc, argv);
}
