// The product kernel and the Gram kernel, on all threads, against gemm and syrk of current
// OpenBLAS.
#include <complex>
#include <cstddef>
#include <cstdio>
#include <memory>
#include <sketchls/linalg/dense/gram.hpp>
#include <sketchls/linalg/dense/product.hpp>
#include <string>

#include "support/drivers.hpp"
#include "support/harness.hpp"
#include "support/inputs.hpp"

namespace {

using bench::Index;
using bench::LapackLibrary;
using sketchls::detail::DenseBlocks;
using sketchls::detail::Matrix;
using sketchls::detail::tile_of;

template <class T>
struct Operands {
  Matrix<T> A, B, ours, theirs;
};

template <class T>
Matrix<T> random_matrix(Index rows, Index cols) {
  Matrix<T> M = bench::random_matrix(rows, cols, 1).cast<T>();
  if constexpr (Eigen::NumTraits<T>::IsComplex) {
    M.imag() = bench::random_matrix(rows, cols, 2).cast<typename T::value_type>();
  }
  return M;
}

template <class... Arguments>
void call(const LapackLibrary& blas, const std::string& name, Arguments... arguments) {
  constexpr std::size_t length = 1;  // of each of the two strings
  blas.find<void(Arguments..., std::size_t, std::size_t)>(name + "_")(arguments..., length, length);
}

template <class T>
std::string difference(const Matrix<T>& ours, const Matrix<T>& theirs) {
  return bench::text("difference %.0e", (ours - theirs).norm() / theirs.norm());
}

/// C += A·B, where A is m×k and B is k×n.
template <class T>
bench::Group gemm_group(const LapackLibrary& blas, const std::string& type, int m, int k, int n) {
  const auto s = std::make_shared<Operands<T>>();
  const auto theirs = [=] {
    const T one = 1;
    call(blas, type + "gemm", "N", "N", &m, &n, &k, &one, s->A.data(), &m, s->B.data(), &k, &one,
         s->theirs.data(), &m);
  };
  const auto ours = [s] {
    sketchls::detail::parallel_add_product(tile_of(s->ours), tile_of(s->A), tile_of(s->B));
  };
  return {type + "gemm " + std::to_string(m) + "x" + std::to_string(k) + "x" + std::to_string(n),
          {{"OpenBLAS", theirs, [=] { s->theirs.setZero(m, n); }},
           {"sketchls", ours, [=] { s->ours.setZero(m, n); },
            [s] { return difference(s->ours, s->theirs); }}},
          bench::Ratio::times_as_long,
          [=] { *s = {random_matrix<T>(m, k), random_matrix<T>(k, n), {}, {}}; }};
}

/// The upper triangle of AᴴA, where A is n×d.
template <class T>
bench::Group syrk_group(const LapackLibrary& blas, const std::string& type, int n, int d) {
  const auto s = std::make_shared<Operands<T>>();
  const std::string name = type + (Eigen::NumTraits<T>::IsComplex ? "herk" : "syrk");
  const auto theirs = [=] {
    const typename Eigen::NumTraits<T>::Real one = 1;
    call(blas, name, "U", "C", &d, &n, &one, s->A.data(), &n, &one, s->theirs.data(), &d);
  };
  const auto ours = [s] {
    s->ours = sketchls::detail::gram<T>(DenseBlocks<T>(tile_of(s->A)), DenseBlocks<T>());
  };
  const auto note = [s] {
    return difference<T>(s->ours.template triangularView<Eigen::Upper>(), s->theirs);
  };
  return {name + " " + std::to_string(n) + "x" + std::to_string(d),
          {{"OpenBLAS", theirs, [=] { s->theirs.setZero(d, d); }}, {"sketchls", ours, {}, note}},
          bench::Ratio::times_as_long,
          [=] { s->A = random_matrix<T>(n, d); }};
}

template <class T>
void add_groups(bench::Suite& suite, const LapackLibrary& blas, const std::string& type) {
  suite.add(gemm_group<T>(blas, type, 1500, 1500, 1500));
  suite.add(gemm_group<T>(blas, type, 50'000, 200, 100));
  suite.add(gemm_group<T>(blas, type, 3000, 48, 2000));  // an update within QR
  suite.add(syrk_group<T>(blas, type, 50'000, 200));
  suite.add(syrk_group<T>(blas, type, 8000, 1000));
}

}  // namespace

int main(int argc, char** argv) {
  const auto blas = bench::open_library("OpenBLAS", "SKETCHLS_OPENBLAS_LIBRARY", stderr);
  if (!blas) return 1;
  bench::Suite suite;
  add_groups<float>(suite, *blas, "s");
  add_groups<double>(suite, *blas, "d");
  add_groups<std::complex<float>>(suite, *blas, "c");
  add_groups<std::complex<double>>(suite, *blas, "z");
  return suite.run(argc, argv);
}
