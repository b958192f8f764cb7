// Sparse problems in files: Matrix Market as users have them, and a raw form that loads at once.
#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "fit/input/error.hpp"
#include "fit/input/unicode.hpp"
#include "fit/matrix/matrix_market.hpp"
#include "support/inputs.hpp"
#include "support/sparse_problems.hpp"

namespace bench {

struct SparseProblem {
  Sparse A;
  Eigen::VectorXd b;
};

/// A b whose least residual is about as large as Ax.
inline Eigen::VectorXd seeded_right_hand_side(const Sparse& A) {
  const Eigen::VectorXd fitted = A * random_matrix(A.cols(), 1, 3);
  const Eigen::VectorXd noise = random_matrix(A.rows(), 1, 2);
  return fitted + noise * (fitted.norm() / noise.norm());
}

inline Sparse read_real_matrix(const std::string& path) {
  const fit::MarketMatrix file = fit::read_matrix_market(path);
  if (file.is_complex) fit::fail(fit::printable(path), ": the benchmark takes no complex matrix");
  const auto rows = Index(file.rows);
  const auto cols = Index(file.cols);
  if (rows == 0 || cols == 0) fit::fail(fit::printable(path), ": the matrix is empty");
  if (!file.is_sparse) return Eigen::MatrixXd::Map(file.values.data(), rows, cols).sparseView();
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(file.values.size());
  for (std::size_t k = 0; k < file.values.size(); ++k)
    entries.emplace_back(file.row_indices[k], file.col_indices[k], file.values[k]);
  Sparse A(rows, cols);
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

struct ProblemFiles {
  /// Safe to print on a terminal.
  std::string name;
  std::string A;
  /// If it is empty, b is seeded.
  std::string b;

  [[nodiscard]] SparseProblem read() const {
    SparseProblem problem{read_real_matrix(A), {}};
    if (b.empty()) {
      problem.b = seeded_right_hand_side(problem.A);
      return problem;
    }
    const Sparse column = read_real_matrix(b);
    if (column.rows() != problem.A.rows() || column.cols() != 1)
      fit::fail(fit::printable(b), ": b must be one column of ", problem.A.rows(), " rows");
    problem.b = column.toDense();
    return problem;
  }
};

/// Each NAME.mtx with its NAME_b.mtx, by name. Either may end in .gz. A name that ends in _b is a
/// problem of its own unless it is the right-hand side of another, as lp_cre_b is.
inline std::vector<ProblemFiles> problems_in(const std::filesystem::path& folder) {
  std::map<std::string, std::string> paths;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    std::filesystem::path name = entry.path().filename();
    const bool compressed = name.extension() == ".gz";
    if (compressed) name = name.stem();
    if (name.extension() != ".mtx" || !entry.is_regular_file()) continue;
    std::string& path = paths[name.stem().string()];
    if (path.empty() || !compressed) path = entry.path().string();
  }
  std::vector<ProblemFiles> problems;
  while (!paths.empty()) {
    const auto A = paths.extract(paths.begin());
    const auto b = paths.extract(A.key() + "_b");
    problems.push_back({fit::printable(A.key()), A.mapped(), b.empty() ? "" : b.mapped()});
  }
  return problems;
}

/// n, d and the entries as 64-bit integers, the three arrays of A, and b.
inline void write_raw(const std::string& path, const Sparse& A, const Eigen::VectorXd& b) {
  std::ofstream file(path, std::ios::binary);
  const auto put = [&](const auto* data, Index count) {
    file.write(reinterpret_cast<const char*>(data), count * Index{sizeof *data});
  };
  const std::int64_t sizes[] = {A.rows(), A.cols(), A.nonZeros()};
  put(sizes, 3);
  put(A.outerIndexPtr(), A.cols() + 1);
  put(A.innerIndexPtr(), A.nonZeros());
  put(A.valuePtr(), A.nonZeros());
  put(b.data(), b.size());
  if (!file.flush()) fit::fail("cannot write ", fit::printable(path));
}

/// Reads what write_raw() wrote, and trusts it.
inline SparseProblem read_raw(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  const auto get = [&](auto* data, Index count) {
    if (!file.read(reinterpret_cast<char*>(data), count * Index{sizeof *data}))
      fit::fail("cannot read ", fit::printable(path));
  };
  std::int64_t sizes[3] = {};
  get(sizes, 3);
  const auto [rows, cols, entries] = sizes;
  SparseProblem problem{Sparse(rows, cols), Eigen::VectorXd(rows)};
  problem.A.resizeNonZeros(entries);
  get(problem.A.outerIndexPtr(), cols + 1);
  get(problem.A.innerIndexPtr(), entries);
  get(problem.A.valuePtr(), entries);
  get(problem.b.data(), rows);
  return problem;
}

}  // namespace bench
