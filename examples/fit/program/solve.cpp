// The one file of the program that includes the solver, which is slow to compile.
#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <complex>
#include <functional>
#include <set>
#include <sketchls/model/fit_linear_model.hpp>
#include <sketchls/solve/lstsq.hpp>
#include <sketchls/stream/streaming_least_squares.hpp>
#include <sketchls/stream/streaming_linear_model.hpp>
#include <type_traits>

#include "fit/input/error.hpp"
#include "fit/input/unicode.hpp"
#include "fit/output/progress_bar.hpp"
#include "fit/program/operand.hpp"
#include "fit/program/result.hpp"
#include "fit/table/reader.hpp"
#include "fit/table/threads.hpp"

namespace fit {
namespace {

using sketchls::Index;
using Model = sketchls::LinearModel<double>;

/// Strides given at run time let one instantiation read both storage orders.
template <class T>
using View = Eigen::Map<const Eigen::MatrixX<T>, Eigen::Unaligned, Eigen::Stride<-1, -1>>;

template <class T = double>
View<T> view(const double* values, std::size_t rows, std::size_t cols, bool row_major) {
  const auto n = static_cast<Index>(rows);
  const auto d = static_cast<Index>(cols);
  return {reinterpret_cast<const T*>(values), n, d, {row_major ? 1 : n, row_major ? d : 1}};
}

template <class T>
constexpr bool is_complex = !std::is_same_v<T, double>;

template <class T>
View<T> whole(Operand& M) {
  return view<T>(M.dense(is_complex<T>), M.rows(), M.cols(), M.row_major());
}

template <class T>
Eigen::SparseMatrix<T> sparse(const MarketMatrix& M) {
  std::vector<Eigen::Triplet<T>> entries;
  entries.reserve(M.row_indices.size());
  for (std::size_t k = 0; k < M.row_indices.size(); ++k) {
    T value = M.values[M.is_complex ? 2 * k : k];
    if constexpr (is_complex<T>) value.imag(M.is_complex ? M.values[2 * k + 1] : 0);
    entries.emplace_back(M.row_indices[k], M.col_indices[k], value);
  }
  Eigen::SparseMatrix<T> A(static_cast<Index>(M.rows), static_cast<Index>(M.cols));
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

/// A megabyte of rows, but enough of them to keep the threads busy.
std::size_t block_rows(std::size_t cols) {
  return std::max((std::size_t{1} << 17U) / (cols + 1), std::min<std::size_t>(8 * cols, 8192));
}

/// Calls take(rows of A, rows of b) for each block.
template <class T, class Take>
void for_each_block(Operand& A, Operand& b, ProgressBar& bar, const Take& take) {
  const std::size_t height = block_rows(A.cols() + b.cols());
  for (std::size_t row = 0; row < A.rows(); row += height) {
    const std::size_t count = std::min(height, A.rows() - row);
    const auto block = [&](Operand& M) {
      return view<T>(M.block(row, count, is_complex<T>), count, M.cols(), M.row_major());
    };
    take(block(A), block(b));
    bar(row + count, A.rows());
  }
}

sketchls::Options solver_options(const Request& request, ProgressBar& bar) {
  sketchls::Options options = request.solver;
  if (request.table.stream) options.method = sketchls::Method::direct;
  options.progress = [&bar](const sketchls::Progress& progress) {
    constexpr std::size_t steps = 1000;
    bar(static_cast<std::size_t>(progress.fraction * steps), steps);
    return true;
  };
  return options;
}

sketchls::ModelOptions model_options(const Request& request, ProgressBar& bar) {
  return {.intercept = request.table.intercept,
          .standard_errors = request.solver.ridge == 0 && request.solver.epsilon == 0,
          .frequency_weights = request.frequency_weights,
          .solver = solver_options(request, bar)};
}

void require_success(sketchls::Status status, const Request& request) {
  if (status == sketchls::Status::success) return;
  const bool forced = request.solver.method != sketchls::Method::automatic;
  fail("no solution: ", to_string(status), forced ? "; try without --method" : "");
}

/// In JSON a repeated name would hide a coefficient.
std::vector<std::string> distinct(std::vector<std::string> names) {
  std::set<std::string> seen;
  for (std::string& name : names) {
    while (!seen.insert(name).second) name += concat(" (", seen.size() + 1, ")");
  }
  return names;
}

Result result_of(const Model& model, const Request& request, std::vector<std::string> names,
                 const std::string& response) {
  require_success(model.status, request);
  const auto listed = [&](double intercept, const Eigen::VectorXd& others) {
    std::vector<double> values(model.has_intercept ? 1 : 0, intercept);
    values.insert(values.end(), others.data(), others.data() + others.size());
    return values;
  };
  if (model.has_intercept) names.insert(names.begin(), "(intercept)");
  Result result;
  result.coefficients = listed(model.intercept, model.coefficients);
  result.unknowns = names.size();
  result.rows_used = model.rows_used;
  result.rank = model.rank;
  result.least_norm = model.least_norm;
  result.residual_norm = model.residual_norm;
  result.method = to_string(model.method);
  Statistics& statistics = result.statistics.emplace();
  statistics.response = response;
  statistics.names = distinct(std::move(names));
  if (request.solver.ridge == 0 && request.solver.epsilon == 0) {
    statistics.standard_errors = listed(model.intercept_standard_error, model.standard_errors);
    statistics.t_values = listed(model.intercept_t_value, model.t_values);
  }
  for (const Index j : model.collinear) {
    statistics.collinear.push_back(statistics.names[j + (model.has_intercept ? 1 : 0)]);
  }
  statistics.r_squared = model.r_squared;
  statistics.centred = model.has_intercept;
  statistics.residual_standard_deviation = model.residual_standard_deviation;
  statistics.degrees_of_freedom = model.degrees_of_freedom;
  return result;
}

Result fit_table(const Request& request) {
  TableReader table = [&] {
    ProgressBar bar("reading");
    return TableReader(request.files[0], request.table, std::ref(bar));
  }();
  const std::size_t cols = table.names().size();
  if (cols == 0 && !request.table.intercept) fail("there is no predictor and no intercept to fit");
  ProgressBar bar("solving");
  const sketchls::ModelOptions options = model_options(request, bar);
  DesignBlock block;
  const auto X = [&] { return view(block.x(), block.rows(), cols, true); };
  const auto column = [&](const double* values) { return view(values, block.rows(), 1, false); };
  Model model;
  if (request.table.stream) {
    sketchls::StreamingLinearModel<double> streamed(static_cast<Index>(cols), options);
    for (std::size_t done = 0; table.read(block, block_rows(cols));) {
      if (block.weights() == nullptr) {
        streamed.add_rows(X(), column(block.y()));
      } else {
        streamed.add_rows(X(), column(block.y()), column(block.weights()));
      }
      bar(done += block.rows(), table.rows());
    }
    model = streamed.fit();
  } else {
    table.read(block, table.rows());
    model = block.weights() == nullptr
                ? fit_linear_model(X(), column(block.y()), options)
                : fit_linear_model(X(), column(block.y()), column(block.weights()), options);
  }
  Result result = result_of(model, request, table.names(), table.response());
  result.rows_left_out = table.rows() + table.incomplete_rows() - result.rows_used;
  result.notes = table.notes();
  if (const std::size_t weightless = table.rows() - result.rows_used; weightless > 0) {
    result.notes.push_back(concat("left out ", count_of(weightless, "row"), " of weight 0"));
  }
  return result;
}

Result fit_matrices(const Request& request, Operand& X, Operand& y) {
  if (X.is_complex() || y.is_complex()) fail("--regression takes real numbers");
  if (y.cols() != 1) fail(y.name(), ": --regression takes one column, but it has ", y.cols());
  ProgressBar bar("solving");
  const sketchls::ModelOptions options = model_options(request, bar);
  Model model;
  if (request.table.stream) {
    sketchls::StreamingLinearModel<double> streamed(static_cast<Index>(X.cols()), options);
    for_each_block<double>(
        X, y, bar, [&](const auto& rows, const auto& values) { streamed.add_rows(rows, values); });
    model = streamed.fit();
  } else if (X.market().is_sparse) {
    model = fit_linear_model(sparse<double>(X.market()), whole<double>(y), options);
  } else {
    model = fit_linear_model(whole<double>(X), whole<double>(y), options);
  }
  std::vector<std::string> names;
  for (std::size_t j = 1; j <= X.cols(); ++j) names.push_back(concat("x", j));
  return result_of(model, request, names, y.name());
}

template <class T>
Result solve_system(const Request& request, Operand& A, Operand& b) {
  ProgressBar bar("solving");
  const sketchls::Options options = solver_options(request, bar);
  sketchls::Solution<Eigen::MatrixX<T>> fit;
  if (request.table.stream) {
    sketchls::StreamingLeastSquares<T> stream(static_cast<Index>(A.cols()),
                                              static_cast<Index>(b.cols()), options);
    for_each_block<T>(A, b, bar,
                      [&](const auto& rows, const auto& sides) { stream.add_rows(rows, sides); });
    fit = stream.solve();
  } else if (A.market().is_sparse) {
    const View<T> sides = whole<T>(b);
    fit = lstsq(sparse<T>(A.market()), sides, options);
  } else {
    fit = lstsq(whole<T>(A), whole<T>(b), options);
  }
  require_success(fit.status, request);
  Result result;
  for (Index j = 0; j < fit.x.rows(); ++j) {
    for (Index c = 0; c < fit.x.cols(); ++c) {
      result.coefficients.push_back(std::real(fit.x(j, c)));
      if (is_complex<T>) result.coefficients.push_back(std::imag(fit.x(j, c)));
    }
  }
  result.unknowns = A.cols();
  result.right_hand_sides = b.cols();
  result.is_complex = is_complex<T>;
  result.rows_used = A.rows();
  if (fit.rank != sketchls::Summary::unknown_rank) result.rank = fit.rank;
  if (fit.method == sketchls::Method::iterative) {
    result.notes.push_back(concat("it took ", count_of(fit.iterations, "step"), " with the ",
                                  to_string(fit.preconditioner), " preconditioner"));
  }
  result.least_norm = fit.least_norm;
  result.residual_norm = fit.residual_norm;
  result.method = to_string(fit.method);
  return result;
}

Result solve_matrices(const Request& request) {
  Operand A(request.files[0], request.files[1]);
  Operand b(request.files[1], request.files[0]);
  if (A.rows() != b.rows()) {
    fail(A.name(), " has ", count_of(A.rows(), "row"), " but ", b.name(), " has ", b.rows());
  }
  if (request.table.stream && !(A.is_npy() && b.is_npy())) {
    fail("--stream reads tables and .npy files; a Matrix Market file need not be in row order");
  }
  Result result = request.regression ? fit_matrices(request, A, b)
                  : A.is_complex() || b.is_complex()
                      ? solve_system<std::complex<double>>(request, A, b)
                      : solve_system<double>(request, A, b);
  for (const Operand* M : {&A, &b}) {
    for (const std::string& note : M->market().notes) {
      result.notes.push_back(concat(M->name(), ": ", note));
    }
  }
  return result;
}

}  // namespace

Result solve(const Request& request) {
  use_threads(request.solver.threads);
  return request.files.size() == 1 ? fit_table(request) : solve_matrices(request);
}

}  // namespace fit
