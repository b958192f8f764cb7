// Making the complete factor of a sparse A: the analysis, then Cholesky or QR, the dense rows, and
// the null space.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <sketchls/factor/sparse/complete/null_search.hpp>
#include <sketchls/factor/sparse/sequence.hpp>
#include <sketchls/linalg/sparse/supernodal/qr.hpp>
#include <utility>

namespace sketchls::inline SKETCHLS_ABI::detail {

/// Cholesky's pivots are off by a few u times the squared length of their vectors. Above this
/// quotient they keep enough digits for refinement to converge fast.
inline constexpr double least_cholesky_quotient = 512 * machine_epsilon<double>;

/// How AᴴA is formed for an operator: in what scale, and within how much memory.
template <Number T>
NormalRequest normal_request(const Operator<T>& A, const Vector<double>& norms,
                             const Options& options) {
  constexpr double copies = 4;  // of AᴴA while it is formed and ordered, and of the dense rows
  constexpr double entry_bytes = sizeof(Double<T>) + sizeof(int);
  constexpr double most_counted = (std::numeric_limits<int>::max)() / copies;
  const double room = static_cast<double>(options.max_memory) / entry_bytes / copies;
  NormalRequest request{1 / std::max<double>(largest_of(norms), 1e-300),
                        static_cast<Index>(std::min<double>(room, most_counted))};
  if (A.has_sparse_rows())
    request.most_dense_rows = std::max<Index>(request.most_entries / norms.size(), 1);
  return request;
}

/// It keeps references to the problem and the columns.
template <Number T>
class CompleteFactorizer {
  using Accumulator = Double<T>;

 public:
  /// Without a ridge, a column whose norm is 0 is left out. With one, the factor is nonsingular.
  CompleteFactorizer(const Problem<T>& problem, const Columns<T>& columns)
      : problem_(&problem),
        columns_(&columns),
        bordered_(problem.A.bordered()),
        source_(bordered_ ? bordered_.get() : &problem.A),
        ridge_(problem.options.ridge),
        request_(normal_request(*source_, ridged_norms(columns.norms, ridge_), problem.options)) {}

  /// The last one, which may be without nodes.
  Analysis analysis;

  /// The matrix to factor. Nothing if it does not fit.
  [[nodiscard]] std::optional<NormalMatrix<T>> normal_matrix() const {
    std::optional<NormalMatrix<T>> G = source_->normal_matrix(request_);
    if (G && !all_finite(G->valuePtr(), G->nonZeros())) G.reset();
    return G;
  }

  [[nodiscard]] bool is_bordered() const { return bordered_ != nullptr; }

  /// Whether a Cholesky factor fits the memory and that cost. The analysis can serve other values
  /// unless it is told to skip the columns that are left out.
  bool cholesky_fits(const NormalMatrix<T>& G, double most_cost, bool skips_left_out = false) {
    if (!analysis.nodes && analysis.cost <= most_cost) {
      // The panels hold zeros too, and G lies beside them.
      constexpr double overhead = 1.5;
      analysis = analyse(adjacency_of(G, skips_left_out ? columns_->norms : Vector<double>()),
                         most_cost, room() / overhead);
    }
    return analysis.nodes && analysis.cost <= most_cost;
  }

  /// In multiply-adds, once there are nodes. It is `unlimited` if there can be no QR.
  [[nodiscard]] double qr_cost() const {
    if (!analysis.nodes || !source_->has_sparse_rows()) return unlimited;
    // The fronts have more rows than columns, and reflections run below the product's rate.
    constexpr double times_cholesky = 12;
    constexpr double work_per_entry = 256;
    const Supernodes& nodes = *analysis.nodes;
    double tallest = 0;
    for (int s = 0; s < nodes.size(); ++s) tallest = std::max<double>(tallest, nodes[s].height);
    constexpr double fronts_at_once = 8;
    if (static_cast<double>(nodes.entries()) + fronts_at_once * tallest * tallest > room())
      return unlimited;
    return times_cholesky * analysis.cost + work_per_entry * problem_->shape.entries;
  }

  /// It needs the nodes. G is given up once it has served. Nothing if it was cancelled, or if the
  /// null space would cost more than `most_work`.
  SKETCHLS_DETAIL_COLD std::optional<Revelation<T>> cholesky(std::optional<NormalMatrix<T>>& G,
                                                             double most_work, Watch* watch) {
    scales_ = unit_diagonal_scales(*G, 0);
    const double root = request_.scale * std::sqrt(ridge_);
    for (Index j = 0; j < columns_->norms.size(); ++j) {
      if (ridge_ > 0) scales_[j] = 1 / joint_norm(scales_[j] > 0 ? 1 / scales_[j] : 0, root);
      if (ridge_ == 0 && columns_->norms[j] == 0) scales_[j] = 0;
    }
    auto L = SupernodalCholesky<Accumulator>::factor(analysis.nodes, *G, scales_,
                                                     rule(least_cholesky_quotient), watch);
    G.reset();
    scales_ *= request_.scale;
    return finish(Preconditioning::cholesky, std::move(L),
                  {most_work, std::min<double>(most_work, qr_cost()), room()});
  }

  /// The same by QR, after cholesky() and if qr_cost() is not unlimited.
  SKETCHLS_DETAIL_COLD std::optional<Revelation<T>> qr(double most_work, Watch* watch) {
    const auto rows = source_->sparse_rows();
    Vector<double> roots = Vector<double>::Zero(scales_.size());
    std::fill_n(roots.data(), columns_->norms.size(), std::sqrt(ridge_));
    const ScaledRows<T> A{rows.view, scales_, roots,
                          longest_sparse_row(rows.view, request_.most_dense_rows)};
    auto L = SupernodalQr<T>::factor(analysis.nodes, A, rule(0), watch);
    return finish(Preconditioning::qr, std::move(L), {most_work, most_work, room()});
  }

 private:
  [[nodiscard]] double room() const {
    return static_cast<double>(problem_->options.max_memory) / sizeof(Accumulator);
  }

  // Whatever the rank rule might call dependent is dropped, and then judged on A.
  [[nodiscard]] PivotRule rule(double least_quotient) const {
    constexpr double margin = 4;  // for the estimate of a vector's length
    const double threshold = std::min<double>(columns_->threshold, largest_rank_threshold);
    const double level = ridge_ > 0 ? default_rank_tolerance<double>(scales_.size()) : threshold;
    return {std::max<double>(least_quotient, abs_squared(margin * level)), ridge_ == 0};
  }

  std::optional<Revelation<T>> finish(Preconditioning kind,
                                      std::optional<SupernodalFactor<Accumulator>> L,
                                      const SearchBudget& budget) const {
    if (!L) return std::nullopt;
    Vector<double> scales = scales_;
    // A column that lies only in dense rows has been dropped, and needs a scale as a candidate.
    for (Index j = 0; j < columns_->norms.size(); ++j) {
      if (scales[j] == 0) scales[j] = columns_->inverse_norms[j];
    }
    const auto factor = std::make_shared<CompleteFactor<T>>(kind, std::move(*L), std::move(scales));
    if (source_->has_sparse_rows()) {
      const auto rows = source_->sparse_rows();
      factor->add_dense_rows(rows.view, longest_sparse_row(rows.view, request_.most_dense_rows));
    }
    // A step of an outer loop may leave the dropped columns at 0.
    if (ridge_ > 0 || problem_->forcing > 0) return Revelation<T>{factor, std::nullopt};
    std::optional<NullSpace<T>> space = NullSearch<T>(*problem_, *columns_, *factor, budget).run();
    if (!space) return std::nullopt;
    return Revelation<T>{factor, std::move(space)};
  }

  const Problem<T>* problem_;
  const Columns<T>* columns_;
  std::unique_ptr<const Operator<T>> bordered_;
  const Operator<T>* source_;
  double ridge_;
  NormalRequest request_;
  /// Those that give the columns of the factored matrix unit norms.
  Vector<double> scales_;
};

}  // namespace sketchls::inline SKETCHLS_ABI::detail
