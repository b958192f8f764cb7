// Matrices whose singular values are known by construction, and checks of a result against them.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <functional>
#include <sketchls/approx/low_rank.hpp>

#include "support/catch.hpp"
#include "support/matrices.hpp"

namespace spectra {

using Eigen::Index;
using support::Dense;

/// The one type besides double: it is both complex and of low precision.
using Complex = std::complex<float>;

// Every product in these tests goes through here, so that Eigen's is compiled once for each type.
template <class T>
Dense<T> times(const Dense<T>& A, const Dense<T>& B) {
  return A * B;
}

template <class T>
Dense<T> adjoint(const Dense<T>& A) {
  return A.adjoint();
}

template <class Value>
Eigen::VectorXd values(Index count, const Value& value) {
  return Eigen::VectorXd::NullaryExpr(count,
                                      [&](Index j) { return value(static_cast<double>(j)); });
}

/// ‖A − A_k‖_F, for falling singular values.
inline double least_error(const Eigen::VectorXd& sigma, Index rank) {
  return sigma.tail(sigma.size() - rank).norm();
}

/// By Gram–Schmidt, twice.
template <class T = double>
Dense<T> orthonormal(Index rows, Index cols, std::uint64_t seed) {
  Dense<T> Q = support::normal<T>(rows, cols, seed);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < 2 * j; ++i) Q.col(j) -= Q.col(i % j).dot(Q.col(j)) * Q.col(i % j);
    Q.col(j).normalize();
  }
  return Q;
}

/// U·diag(sigma)·Vᴴ.
template <class T>
Dense<T> from_factors(Dense<T> U, const Eigen::VectorXd& sigma, const Dense<T>& V) {
  for (Index j = 0; j < U.cols(); ++j) U.col(j) *= static_cast<support::Real<T>>(sigma(j));
  return times(U, adjoint(V));
}

/// A matrix with these singular values and random singular vectors.
template <class T = double>
Dense<T> with_values(Index rows, Index cols, const Eigen::VectorXd& sigma) {
  return from_factors(orthonormal<T>(rows, sigma.size(), 1), sigma,
                      orthonormal<T>(cols, sigma.size(), 2));
}

/// The most coherent one: a single entry in each column.
inline Eigen::SparseMatrix<double> diagonal(Index rows, const Eigen::VectorXd& sigma) {
  Eigen::SparseMatrix<double> A(rows, sigma.size());
  A.reserve(Eigen::VectorXi::Ones(sigma.size()));
  for (Index j = 0; j < sigma.size(); ++j) A.insert(j, j) = sigma(j);
  return A;
}

/// The distance from that matrix, if it is square, to an approximation that is too large to form.
inline double diagonal_error(const Eigen::VectorXd& sigma, const sketchls::LowRank<double>& svd) {
  long double square = 0;
  for (const long double value : svd.singular_values) square += value * value;
  for (Index j = 0; j < sigma.size(); ++j) {
    long double entry = 0;
    for (Index c = 0; c < svd.rank(); ++c)
      entry += svd.U(j, c) * svd.singular_values(c) * svd.V(j, c);
    square += sigma(j) * (sigma(j) - 2 * entry);
  }
  return static_cast<double>(std::sqrt(square));
}

template <class T>
Eigen::SparseMatrix<T> sparse(const Dense<T>& A) {
  return A.sparseView();
}

template <class T>
Dense<T> matrix_of(const sketchls::LowRank<T>& svd) {
  return from_factors(svd.U, svd.singular_values.template cast<double>(), svd.V);
}

/// Checks the form of the factors and the error that they report, and returns the true error.
template <class T>
double checked_error(const Dense<T>& A, const sketchls::LowRank<T>& svd) {
  const Index k = svd.rank();
  const double u = support::unit<T>;
  const Dense<T> identity = Dense<T>::Identity(k, k);
  for (const Dense<T>* Q : {&svd.U, &svd.V}) {
    CHECK((times(adjoint(*Q), *Q) - identity).norm() <= 50 * u * identity.norm());
  }
  CHECK(std::is_sorted(svd.singular_values.begin(), svd.singular_values.end(), std::greater<>()));
  const double error = (A - matrix_of(svd)).norm();
  CHECK(std::abs(svd.error - error) <= 10 * std::sqrt(u) * error + 20 * u * A.norm());
  CHECK(std::abs(svd.relative_error * A.norm() - svd.error) <= 50 * u * svd.error);
  return error;
}

}  // namespace spectra
