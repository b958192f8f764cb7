// Least squares on rows that are spread over MPI ranks. Link to sketchls::mpi.
#pragma once

#include <sketchls/core/prologue.inl>

// The library.
#include <mpi.h>

#include <optional>
#include <sketchls/mpi/distributed.hpp>
#include <sketchls/mpi/team.hpp>
#include <sketchls/solve/driver/input.hpp>
#include <sketchls/solve/lstsq.hpp>
#include <string_view>

namespace sketchls::inline SKETCHLS_ABI::mpi {

/// sketchls::lstsq for the A and b whose rows are those of all the ranks of `comm`, in rank order.
/// Every rank calls it, with any number of rows or none, and gets the same result, bit for bit.
///
/// `threads`, `max_memory` and `progress` are each rank's own, and any rank's callback can cancel.
/// The other options and the column counts must agree. If a rank throws, all do: bad input as
/// std::invalid_argument that names the rank, with rows counted within that rank.
/// std::bad_alloc stays what it is. Any other exception is a std::runtime_error on the other ranks.
///
/// A rank with no rows may pass empty matrices of any width. Rank 0's `max_memory` also bounds the
/// sketch. After a cancellation, the ranks finish the pass that they are in. MPI is called from the
/// calling thread alone, on a duplicate of `comm`. The ranks must share one byte order and build.
///
/// With m right-hand sides, each rank sends rank 0 about d·(d + m) numbers for a Gram matrix or a
/// QR, or k·(d + m) for a sketch of k rows. Each step then moves about d·m numbers each way, and
/// three messages of fixed size. A large dense A adds one d×d sum to choose the route, and heavy
/// rows add up to 2d + 64 rows. A sparse preconditioner needs each rank's part of AᴴA, and a wide A
/// is sent whole.
template <OperatorLike MatA, MatrixLike Rhs>
  requires HasScalar<Rhs, typename MatA::Scalar>
[[nodiscard]] SolutionFor<Rhs> lstsq(MPI_Comm comm, const MatA& A, const Rhs& b,
                                     const Options& options = {}) {
  constexpr std::string_view caller = "mpi::lstsq";
  detail::Team team(caller, comm);
  const detail::ThreadLimit limit(options.threads);
  detail::Input<typename MatA::Scalar> local;
  std::optional<decltype(detail::hold(b))> sides;
  team.together([&] {
    detail::require_valid(caller, options);
    detail::require_matching_rows(caller, A.rows(), b.rows());
    local = detail::input_for(caller, A, options);
    sides.emplace(detail::hold(b));
  });
  return detail::shaped_like<Rhs>(detail::solve_distributed<typename MatA::Scalar>(
      caller, team, *local.A, sides->view, options, local.preconditioners));
}

}  // namespace sketchls::inline SKETCHLS_ABI::mpi

#include <sketchls/core/epilogue.inl>
