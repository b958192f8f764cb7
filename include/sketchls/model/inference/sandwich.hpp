// The meat of the sandwich estimators: the Gram matrix of each row's or each cluster's scores
// (White, 1980; Liang and Zeger, 1986; Cameron, Gelbach and Miller, 2011, for two ways).
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <sketchls/core/monitor.hpp>
#include <sketchls/factor/dense/dense_factorization.hpp>
#include <sketchls/linalg/dense/row_products.hpp>
#include <sketchls/model/centring/centred_problem.hpp>
#include <sketchls/model/effects/levels.hpp>
#include <sketchls/model/inference/inference.hpp>
#include <sketchls/model/inference/scores.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// The number of clusters in each way. Throws if there is only one.
inline std::vector<Index> count_clusters(std::string_view caller, const std::vector<Groups>& ways,
                                         const RowMask& used) {
  std::vector<Index> counts;
  for (const Groups& way : ways) {
    counts.push_back(levels_in_use(level_sizes(way, used)));
    if (counts.back() < 2) {
      fail(caller, "clusters[", counts.size() - 1,
           "] puts all the rows in use in one cluster, but standard errors need two or more");
    }
  }
  return counts;
}

/// It keeps references to its arguments. The factorization must be exact, and the model must have a
/// residual.
template <Number T>
class Sandwich {
 public:
  Sandwich(const CentredProblem<T>& data, const DenseFactorization<T>& factorization,
           const LinearModel<T>& model, Monitor& monitor)
      : data_(&data),
        factorization_(&factorization),
        model_(&model),
        monitor_(&monitor),
        A_(data.row_entries(data.weights)),
        P_(factorization.factor.orthonormaliser()),
        residuals_(scaled_residuals(data, model)) {
    monitor.count_pass();
  }

  [[nodiscard]] Meat<T> by_rows(const ModelOptions& options) const {
    Vector<RealOf<T>> leverages;
    if (needs_leverages(options)) {
      monitor_->count_pass();
      leverages = ProductBlocks<T>(A_, P_).leverages();
    }
    auto [roots, unseen] = row_scores(*data_, *model_, options, residuals_, leverages,
                                      factorization_->leverage_rounding());
    Meat<T> meat{gram_of_rows(std::move(roots))};
    meat.rounding = rounding_in(meat.matrix);
    if (unseen.size() > 0) meat.unseen = gram_of_rows(std::move(unseen));
    return meat;
  }

  /// `counts` has the number of clusters in each way.
  [[nodiscard]] Meat<T> by_clusters(const ModelOptions& options,
                                    const std::vector<Index>& counts) const {
    const std::vector<Groups>& ways = options.clusters;
    Matrix<T> meat = gram_of_clusters(ways[0]);
    if (ways.size() == 2) meat += gram_of_clusters(ways[1]);
    const double rounding = rounding_in(meat);
    if (ways.size() == 2)
      meat -= gram_of_clusters(intersection(ways[0], ways[1], rows_in_use(data_->weights)));
    meat *= real(cluster_correction(data_->totals, *model_, options, counts));
    return {std::move(meat), {}, counts, rounding};
  }

 private:
  static RealOf<T> real(double value) { return static_cast<RealOf<T>>(value); }

  [[nodiscard]] const TriangularFactor<T>& factor() const { return factorization_->factor; }

  // The errors of forming this Gram matrix, and those of the residuals.
  [[nodiscard]] double rounding_in(const Matrix<T>& meat) const {
    const double noise = residual_noise(data_->totals, *model_);
    const double largest = meat.diagonal().real().maxCoeff();
    return meat_rounding<T>() * std::max<double>(largest, 1) + noise * noise;
  }

  // The Gram matrix of [scores·P, constant/√weight]. Where that loses few digits, P is applied
  // afterwards, which costs far less and keeps sparse scores sparse.
  [[nodiscard]] Matrix<T> gram_in_basis(const Operator<T>& scores, const Blocks<T>& entries,
                                        const Vector<T>& constant) const {
    const Index r = P_.cols();
    const Index d = P_.rows();
    const Vector<T> last = constant * real(1 / std::sqrt(data_->totals.weight));
    const DenseBlocks<T> last_column(tile_of(last));
    const RightHandSides<T> beside(last_column);
    const double longest = std::pow((std::numeric_limits<RealOf<T>>::max)(), 1.0 / 4);
    const bool afterwards =
        factorization_->gram_suffices() && std::ranges::all_of(factor().norms, [&](double size) {
          return size == 0 || (size < longest && size > 1 / longest);
        });
    Matrix<T> M = Matrix<T>::Zero(r + 1, r + 1);
    if (r > 0 && afterwards) {
      Matrix<T> G = scores.gram(beside, {}, nullptr);
      mirror_upper(G);
      M.topLeftCorner(r, r) = congruence<T>(tile_of(P_).adjoint(), G.leftCols(d));
      add_product(tile_of(M).block(0, r, r, 1), tile_of(P_).adjoint(),
                  tile_of(G).middle_cols(d, 1));
    } else if (r > 0) {
      M.topRows(r) = gram<T>(ProductBlocks<T>(entries, P_), beside);
    }
    M(r, r) = dot(last.data(), last.data(), last.size());
    mirror_upper(M);
    return M;
  }

  [[nodiscard]] Matrix<T> gram_of_rows(Vector<T> roots) const {
    monitor_->count_pass();
    const RowWeights<T> weights(std::move(roots));
    return gram_in_basis(*data_->rows(weights), data_->row_entries(weights), weights.roots);
  }

  // So many clusters that their sums would be a copy of X are taken in several passes.
  [[nodiscard]] Matrix<T> gram_of_clusters(const Groups& clusters) const {
    constexpr Index few_entries = Index{1} << 22;
    constexpr Index most_passes = 8;
    const Index d = P_.rows();
    const Index batch = std::max<Index>(few_entries / (d + 1), clusters.rows() / most_passes) + 1;
    Matrix<T> meat = Matrix<T>::Zero(P_.cols() + 1, P_.cols() + 1);
    for (Index first = 0; first < clusters.levels(); first += batch) {
      const Matrix<T> sums =
          cluster_sums(clusters, first, std::min<Index>(batch, clusters.levels() - first));
      const DenseOperator<T> scores(tile_of(sums).middle_rows(0, d).transposed());
      meat += gram_in_basis(scores, scores.blocks(), sums.row(d).transpose());
    }
    return meat;
  }

  // A column for each of those clusters: the sum of its rows of [A √w], times their residuals.
  [[nodiscard]] Matrix<T> cluster_sums(const Groups& clusters, Index first, Index count) const {
    using Accumulator = Double<T>;
    struct Part {
      Matrix<Accumulator> sums;
      Buffer<T> scratch;
    };
    const Index d = P_.rows();
    const Index height = std::clamp<Index>(32768 / (d + 1), 64, 1024);
    // Each task sets up and adds in all the sums.
    const Chunks chunks(clusters.rows(), std::max<Index>(least_task_entries / (d + 1), 4 * count),
                        1, 8);
    const auto add_rows = [&](Part& part, Index c) {
      part.sums.setZero(d + 1, count);
      for (Index row = chunks.begin(c); row < chunks.end(c); row += height) {
        const Tile<const T> A =
            A_.row_block(row, std::min<Index>(height, chunks.end(c) - row), part.scratch);
        for (Index i = 0; i < A.rows; ++i) {
          const Index g = clusters.codes()[row + i] - first;
          if (g < 0 || g >= count) continue;
          const Accumulator residual = conjugate(residuals_[row + i]);
          Accumulator* sum = &part.sums(0, g);
          for (Index j = 0; j < d; ++j) sum[j] += residual * Accumulator(A(i, j));
          sum[d] += residual * Accumulator(data_->weights.roots[row + i]);
        }
      }
    };
    monitor_->count_pass();
    auto total = zeros<Matrix<T>>(d + 1, count);
    parallel_reduce<Part>(chunks.count(), add_rows,
                          [&](Part& part, Index) { add_tile(tile_of(total), tile_of(part.sums)); });
    return total;
  }

  const CentredProblem<T>* data_;
  const DenseFactorization<T>* factorization_;
  const LinearModel<T>* model_;
  Monitor* monitor_;
  CentredBlocks<T> A_;
  Matrix<T> P_;
  /// With the roots of the weights, and in units of their standard deviation.
  Vector<T> residuals_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
