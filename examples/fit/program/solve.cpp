#include <complex>
#include <sketchls/solve/bounded_lstsq.hpp>
#include <sketchls/solve/lstsq.hpp>
#include <sketchls/stream/streaming_least_squares.hpp>

#include "fit/program/bridge.hpp"
#include "fit/table/threads.hpp"

namespace fit {
namespace {

template <class T>
Result solve_system(const Request& request, Operand& A, Operand& b) {
  ProgressBar bar("solving");
  const sketchls::Options options = solver_options(request, bar);
  const auto solve_in_memory = [&](const auto& matrix, const View<T>& sides) {
    if constexpr (!is_complex<T>) {
      if (request.nonnegative) return nnls(matrix, sides, options);
    }
    return lstsq(matrix, sides, options);
  };
  if (is_complex<T> && request.nonnegative) fail("--nonnegative takes real numbers");
  sketchls::Solution<Eigen::MatrixX<T>> fit;
  if (request.table.stream) {
    sketchls::StreamingLeastSquares<T> stream(static_cast<Index>(A.cols()),
                                              static_cast<Index>(b.cols()), options);
    for_each_block<T>(A, b, bar,
                      [&](const auto& rows, const auto& sides) { stream.add_rows(rows, sides); });
    fit = stream.solve();
  } else if (A.market().is_sparse) {
    const View<T> sides = whole<T>(b);
    fit = solve_in_memory(sparse<T>(A.market()), sides);
  } else {
    fit = solve_in_memory(whole<T>(A), whole<T>(b));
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
  if (fit.method == sketchls::Method::iterative) result.notes.push_back(iteration_note(fit));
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
  return request.files.size() == 1 ? fit_file(request) : solve_matrices(request);
}

}  // namespace fit
