// Least squares on rows that are seen once, in memory that does not depend on their number.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <iosfwd>
#include <limits>
#include <sketchls/core/concepts.hpp>
#include <sketchls/core/options.hpp>
#include <sketchls/core/solution.hpp>
#include <sketchls/solve/driver/reduced.hpp>
#include <sketchls/stream/row_batch.hpp>
#include <sketchls/stream/row_factor.hpp>
#include <sketchls/stream/row_sketch.hpp>
#include <sketchls/stream/stored_format.hpp>
#include <span>
#include <string_view>
#include <utility>
#include <variant>

namespace sketchls::inline SKETCHLS_ABI {

/// Takes the rows of A and B in blocks and solves min ‖AX − B‖ at any time.
///
/// With `epsilon` = 0 it keeps the triangular factor of the rows and is as accurate as Householder
/// QR. With `epsilon` > 0 it keeps a sketch, and ‖AX − B‖_F ≤ (1 + epsilon)·min for all but a
/// fraction `delta` of the seeds, whatever the rows. One pass cannot check that bound.
///
/// With d columns in A and m in B, the factor takes about 2d(d + 2m) operations for a row, dense or
/// sparse, and holds (6d + 64 + max(8d, 1024))·(d + m) numbers. The sketch has the k rows of
/// SRHT::for_regression, about 17,000 for d = 200 and ε = 0.01. It takes about (d + m)·log₂ k
/// operations for a row, and holds k·(d + m) numbers and a batch of at least max(k, 16384) rows.
/// `max_memory` bounds those numbers, but solve, save and merge also make a passing copy.
///
/// A call that throws std::invalid_argument has changed nothing.
template <Number T>
class StreamingLeastSquares {
 public:
  using Scalar = T;

  static constexpr double delta = 0.01;

  /// For A with d columns and B with rhs_count. Method::direct keeps the factor whatever `epsilon`
  /// is; `max_iterations` and `progress` are not used. Throws for a negative size, an invalid
  /// option, a method that needs a second pass, or a state larger than `max_memory`.
  explicit StreamingLeastSquares(Index d, Index rhs_count = 1, const Options& options = {})
      : StreamingLeastSquares(d, rhs_count, options, empty_state(d, rhs_count, options)) {}

  /// Appends rows: any number, dense or sparse. Throws if the sizes do not fit, if an entry is not
  /// finite, or if the norm of all the data would come within a factor of 1024 of overflow.
  template <MatrixLike MatA, MatrixLike MatB>
    requires HasScalar<MatA, T> && HasScalar<MatB, T>
  void add_rows(const MatA& A, const MatB& B) {
    const detail::ThreadLimit limit(options_.threads);
    add_blocks(detail::hold(A).view, detail::hold(B).view);
  }

  /// A(row, col) += change. A row past the last one extends A and B with zeros. It costs one
  /// addition for each row of the sketch. Throws as add_rows does, and if there is no sketch.
  void update_matrix(Index row, Index col, T change) {
    update("StreamingLeastSquares::update_matrix", row, col, 0, d_, change);
  }

  /// B(row, col) += change, in the same way.
  void update_rhs(Index row, Index col, T change) {
    update("StreamingLeastSquares::update_rhs", row, col, d_, m_, change);
  }

  /// Appends the rows that `other` has seen. Throws if the sizes, `epsilon`, `ridge`,
  /// `rank_tolerance` or `scale_columns` differ, or if both hold rows that were sketched with one
  /// seed. A sketched stream keeps 16 bytes for each merge to remember the seeds.
  void merge(const StreamingLeastSquares& other) {
    constexpr std::string_view caller = "StreamingLeastSquares::merge";
    const auto require_equal = [&](const char* name, auto mine, auto theirs) {
      if (mine != theirs) {
        detail::fail(caller, "the parts differ in ", name, ": ", mine, " and ", theirs);
      }
    };
    require_equal("the columns of A", d_, other.d_);
    require_equal("the columns of B", m_, other.m_);
    require_equal("epsilon", options_.epsilon, other.options_.epsilon);
    require_equal("ridge", options_.ridge, other.options_.ridge);
    require_equal("rank_tolerance", options_.rank_tolerance, other.options_.rank_tolerance);
    require_equal("scale_columns", options_.scale_columns, other.options_.scale_columns);
    require_equal("the rows of the sketch", sketch_rows(), other.sketch_rows());
    const double norm = detail::joint_norm(norm_, other.norm_);
    require_room(caller, other.rows_, norm);

    const detail::ThreadLimit limit(options_.threads);
    State merged = whole_state();
    if (auto* sketch = std::get_if<Sketched>(&merged)) {
      sketch->merge(caller, std::get<Sketched>(other.whole_state()));
    } else {
      std::get<Exact>(merged).merge(std::get<Exact>(other.whole_state()));
    }
    state_ = std::move(merged);
    batch_.clear();
    rows_ += other.rows_;
    norm_ = norm;
  }

  /// The d × rhs_count solution of least norm for the rows so far. More rows may follow.
  /// From a sketch, `residual_norm` is ‖S(AX − B)‖_F, and `epsilon` is unknown.
  [[nodiscard]] Solution<Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>> solve()
      const {
    const detail::ThreadLimit limit(options_.threads);
    const detail::FactorRequest request{detail::rank_rule<T>(options_, rows_, d_), options_.ridge};
    auto fit = detail::solve_reduced(triangle_of(*this), request).solution;
    fit.seed = options_.seed;
    if (sketch_rows() > 0) {
      fit.method = Method::sketch;
      fit.sketch_rows = sketch_rows();
      fit.epsilon = Summary::unknown;
    }
    return fit;
  }

  /// Writes the state to a binary stream. Throws std::runtime_error if the stream fails.
  void save(std::ostream& out) const {
    const detail::ThreadLimit limit(options_.threads);
    const State state = whole_state();
    const auto* sketch = std::get_if<Sketched>(&state);
    const Index kept = sketch != nullptr ? 0 : std::get<Exact>(state).rows_to_keep(rows_);
    const std::array<std::uint64_t, field_counts[1]> fields{
        static_cast<std::uint64_t>(d_),
        static_cast<std::uint64_t>(m_),
        static_cast<std::uint64_t>(rows_),
        std::bit_cast<std::uint64_t>(options_.epsilon),
        std::bit_cast<std::uint64_t>(options_.ridge),
        std::bit_cast<std::uint64_t>(options_.rank_tolerance),
        options_.seed.value,
        static_cast<std::uint64_t>(sketch_rows()),
        static_cast<std::uint64_t>(sketch != nullptr ? sketch->run_count() : 0),
        static_cast<std::uint64_t>(kept),
        options_.scale_columns ? 1U : 0U};
    // The oldest version that can hold the state, so that more releases can read it.
    const std::uint16_t version = kept == 0 && options_.scale_columns ? 1 : 2;
    detail::StoredWriter writer(out, "StreamingLeastSquares::save",
                                detail::StoredKind::least_squares, detail::stored_scalar<T>,
                                std::span(fields).first(field_counts[version - 1]), version);
    if (sketch != nullptr) return sketch->write(writer);
    std::get<Exact>(state).write(writer, kept);
  }

  /// Reads what save() wrote, with the options that merge() compares and the `seed`. The other
  /// options get their defaults. Throws std::runtime_error if the data is truncated, damaged, newer
  /// or of another kind.
  [[nodiscard]] static StreamingLeastSquares load(std::istream& in) {
    detail::StoredReader reader(in, "StreamingLeastSquares::load",
                                detail::StoredKind::least_squares, detail::stored_scalar<T>,
                                field_counts[0], field_counts[1]);
    const bool extended = reader.field_count() == field_counts[1];
    const Index d = reader.size_field(0, "the column count of A", 0, most_cols);
    const Index m = reader.size_field(1, "the column count of B", 0, most_cols);
    const Index n = reader.size_field(2, "the row count", 0, detail::most_stream_rows);
    const Options options{
        .epsilon = std::bit_cast<double>(reader.field(3)),
        .ridge = std::bit_cast<double>(reader.field(4)),
        .seed = Seed{reader.field(6)},
        .rank_tolerance = std::bit_cast<double>(reader.field(5)),
        .scale_columns = !extended || reader.size_field(10, "scale_columns", 0, 1) == 1};
    for (const double value : {options.epsilon, options.ridge, options.rank_tolerance}) {
      reader.require(detail::is_finite(value) && value >= 0, "an option is impossible");
    }
    reader.require(options.rank_tolerance < 1, "an option is impossible");
    const Index k = reader.size_field(7, "the sketch's row count", 0, detail::most_sketch_rows);
    reader.require(k == 0 || (k >= d && options.epsilon > 0), "the sketch's size is impossible");
    const Index runs = reader.size_field(8, "the run count", 0, k == 0 ? 0 : n);
    const Index most_kept = k == 0 && d > 0 ? std::min<Index>(n, detail::most_heavy_rows(d)) : 0;
    const Index kept = extended ? reader.size_field(9, "the count of kept rows", 0, most_kept) : 0;

    StreamingLeastSquares loaded(d, m, options,
                                 k == 0 ? State(Exact(reader, d, m, kept))
                                        : State(Sketched(reader, k, d, m, options.seed, n, runs)));
    loaded.rows_ = n;
    loaded.norm_ = std::visit([](const auto& state) { return state.data_norm(); }, loaded.state_);
    // A sketch can be longer than its data.
    reader.require(detail::is_finite(loaded.norm_) && loaded.norm_ <= 16 * most_norm,
                   "a number is not finite or too large");
    return loaded;
  }

  /// The rows so far, those of merged parts included.
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return d_; }
  [[nodiscard]] Index rhs_count() const { return m_; }

  /// 0 if the stream is exact.
  [[nodiscard]] Index sketch_rows() const {
    const auto* sketch = std::get_if<Sketched>(&state_);
    return sketch != nullptr ? sketch->sketch_rows() : 0;
  }

  /// The reduced rows of [A B], or of its sketch, for use within the library.
  friend detail::ReducedRows<T> triangle_of(const StreamingLeastSquares& stream) {
    const detail::ThreadLimit limit(stream.options_.threads);
    const auto reduced = [&](const auto& kept) { return kept.reduced(stream.rows_); };
    if (stream.batch_.rows() == 0) return std::visit(reduced, stream.state_);
    return std::visit(reduced, stream.whole_state());
  }

 private:
  using Exact = detail::RowFactor<T>;
  using Sketched = detail::RowSketch<T>;
  using State = std::variant<Exact, Sketched>;

  /// In versions 1 and 2 of the stored format.
  static constexpr std::array<std::size_t, 2> field_counts{9, 11};
  // Products of two sizes then fit an Index.
  static constexpr Index most_cols = Index{1} << (std::numeric_limits<Index>::digits - 3) / 2;
  // Room for the intermediate sums of the kernels, so that no accepted row can spoil the state.
  static constexpr double most_norm = (std::numeric_limits<detail::RealOf<T>>::max)() / 1024;

  StreamingLeastSquares(Index d, Index m, Options options, State state)
      : d_(d),
        m_(m),
        options_(std::move(options)),
        state_(std::move(state)),
        batch_(std::visit([](const auto& kept) { return kept.batch_rows(); }, state_), d, m) {}

  static State empty_state(Index d, Index m, const Options& options) {
    constexpr std::string_view caller = "StreamingLeastSquares";
    if (d < 0 || m < 0 || d > most_cols || m > most_cols) {
      detail::fail(caller, "A and B cannot have ", d, " and ", m, " columns");
    }
    detail::require_valid(caller, options);
    if (options.method == Method::gram || options.method == Method::iterative) {
      detail::fail(caller, "Method::", options.method, " needs more than one pass");
    }
    if (options.method == Method::sketch && options.epsilon == 0) {
      detail::fail(caller, "Method::sketch needs more than one pass unless epsilon is positive");
    }
    const auto require_memory = [&](double entries) {
      if (entries * sizeof(T) > static_cast<double>(options.max_memory)) {
        detail::fail(caller, "the state needs ", entries * sizeof(T), " bytes, but max_memory is ",
                     options.max_memory);
      }
    };
    if (options.epsilon == 0 || options.method == Method::direct) {
      require_memory(Exact::entries(d, m));
      return Exact(d, m);
    }
    // The size rule takes an epsilon below 1.
    const Accuracy accuracy{std::min<double>(options.epsilon, 0.99), delta};
    const Index k =
        detail::srht_size(detail::Demand::of<T>(detail::Purpose::regression, d, accuracy)).rows;
    if (k > detail::most_sketch_rows) {
      detail::fail(caller, "epsilon = ", options.epsilon, " is too small for a sketch; use 0");
    }
    require_memory(Sketched::entries(k, d, m));
    return Sketched(k, d, m, options.seed);
  }

  void require_room(std::string_view caller, Index more_rows, double norm) const {
    if (more_rows > detail::most_stream_rows - rows_) {
      detail::fail(caller, "a stream cannot have more than ", detail::most_stream_rows, " rows");
    }
    if (!detail::is_finite(norm) || norm > most_norm) {
      detail::fail(caller, "the norm of the data would exceed ", most_norm, "; scale it down");
    }
  }

  void add_blocks(const detail::Blocks<T>& A, const detail::Blocks<T>& B) {
    constexpr std::string_view caller = "StreamingLeastSquares::add_rows";
    const Index n = A.rows();
    if (A.cols() != d_) detail::fail(caller, "A has ", A.cols(), " columns but must have ", d_);
    if (B.cols() != m_) detail::fail(caller, "b has ", B.cols(), " columns but must have ", m_);
    if (B.rows() != n) detail::fail(caller, "A has ", n, " rows but b has ", B.rows());
    if (n == 0) return;
    const double added = detail::joint_norm(detail::rough_norm(A), detail::rough_norm(B));
    if (!detail::is_finite(added)) {
      detail::require_finite(caller, "A", A);
      detail::require_finite(caller, "b", B);
    }
    const double norm = detail::joint_norm(norm_, added);
    require_room(caller, n, norm);
    norm_ = norm;
    std::visit([&](auto& kept) { deliver(kept, A, B); }, state_);
  }

  /// A tall block goes to the kernels from where it lies, and a short one through batch_.
  template <class Kept>
  void deliver(Kept& kept, const detail::Blocks<T>& A, const detail::Blocks<T>& B) {
    for (Index row = 0; row < A.rows();) {
      const Index left = A.rows() - row;
      const Index wanted = kept.wanted_rows();
      const bool tall = batch_.rows() == 0 && left >= kept.batch_rows();
      const Index count = tall ? left : std::min<Index>(left, wanted - batch_.rows());
      if (tall) {
        kept.add(detail::RowRange<T>(A, row, count), detail::RowRange<T>(B, row, count));
      } else {
        batch_.append(A, B, row, count);
      }
      row += count;
      rows_ += count;
      if (batch_.rows() == wanted) {
        add_batch(kept);
        batch_.clear();
      }
    }
  }

  template <class Kept>
  void add_batch(Kept& kept) const {
    if (batch_.rows() > 0) kept.add(batch_.matrix(), batch_.rhs());
  }

  /// A copy of the state that has also seen the waiting rows.
  [[nodiscard]] State whole_state() const {
    State state = state_;
    std::visit([&](auto& kept) { add_batch(kept); }, state);
    return state;
  }

  /// `col` counts within the `width` columns of [A B] from `offset` on.
  void update(std::string_view caller, Index row, Index col, Index offset, Index width, T change) {
    auto* sketch = std::get_if<Sketched>(&state_);
    if (sketch == nullptr) {
      detail::fail(caller, "only a sketch can change an entry; give a positive epsilon");
    }
    if (row < 0 || row >= detail::most_stream_rows || col < 0 || col >= width) {
      detail::fail(caller, "there is no entry at row ", row, ", column ", col, " of a matrix with ",
                   width, " columns");
    }
    if (!detail::is_finite(change)) detail::fail(caller, "the change is not finite: ", change);
    const double norm = norm_ + static_cast<double>(std::abs(change));
    require_room(caller, 0, norm);
    if (row >= rows_) {
      const detail::ThreadLimit limit(options_.threads);
      add_batch(*sketch);
      batch_.clear();
      sketch->add_zero_rows(row + 1 - rows_);
      rows_ = row + 1;
    }
    if (const Index waiting = row - (rows_ - batch_.rows()); waiting >= 0) {
      batch_(waiting, offset + col) += change;
    } else {
      sketch->update(row, offset + col, change);
    }
    norm_ = norm;
  }

  Index d_;
  Index m_;
  Options options_;
  State state_;
  detail::RowBatch<T> batch_;
  Index rows_ = 0;
  // About ‖[A B]‖_F or more, which bounds every number in the state.
  double norm_ = 0;
};

}  // namespace sketchls::inline SKETCHLS_ABI
