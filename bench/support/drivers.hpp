// The least-squares drivers of MKL and of current OpenBLAS. Both libraries define LAPACK's names,
// so they are loaded at run time, from the paths that bench/run puts in the environment.
#pragma once

#include <dlfcn.h>

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench {

/// For the peers. It lies well inside the gap in the spectrum of the rank-deficient problems.
inline constexpr double rank_tolerance = 1e-11;

struct LapackLibrary {
  std::string name;
  void* handle = nullptr;
  /// What the library puts before each function's name.
  std::string prefix;

  template <class Function>
  [[nodiscard]] Function* find(const std::string& function) const {
    void* address = dlsym(handle, (prefix + function).c_str());
    if (address == nullptr) throw std::runtime_error(name + " has no " + function);
    return reinterpret_cast<Function*>(address);
  }
};

/// Opens the library at the path in `variable`, or says why it cannot.
inline std::optional<LapackLibrary> open_library(const char* name, const char* variable,
                                                 std::FILE* log) {
#ifdef RTLD_DEEPBIND
  // Without this, one OpenBLAS would call the inner functions of the other that is linked in.
  constexpr int mode = RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND;
#else
  constexpr int mode = RTLD_NOW | RTLD_LOCAL;
#endif
  const char* path = std::getenv(variable);
  const bool given = path != nullptr && *path != '\0';
  if (void* handle = given ? dlopen(path, mode) : nullptr) {
    return LapackLibrary{name, handle, dlsym(handle, "scipy_dgels_") != nullptr ? "scipy_" : ""};
  }
  std::fprintf(log, "%s is NOT in this race: %s\n", name,
               given ? dlerror() : "it is not installed");
  return std::nullopt;
}

/// The libraries that can be loaded, each of which is described on `log`.
inline std::vector<LapackLibrary> open_lapack_libraries(std::FILE* log) {
  // MKL shares GCC's pool of threads with sketchls, so neither spins while the other works.
#if defined(_OPENMP) && !defined(__clang__)
  setenv("MKL_THREADING_LAYER", "GNU", 0);
#endif
  std::vector<LapackLibrary> libraries;
  if (const auto mkl = open_library("MKL", "SKETCHLS_MKL_LIBRARY", log)) {
    char version[256] = {};
    mkl->find<void(char*, int)>("MKL_Get_Version_String")(version, sizeof version - 1);
    std::fprintf(log, "%s, %d threads\n", version, mkl->find<int()>("MKL_Get_Max_Threads")());
    libraries.push_back(*mkl);
  }
  if (const auto blas = open_library("OpenBLAS", "SKETCHLS_OPENBLAS_LIBRARY", log)) {
    std::fprintf(log, "%s, %d threads\n", blas->find<char*()>("openblas_get_config")(),
                 blas->find<int()>("openblas_get_num_threads")());
    libraries.push_back(*blas);
  }
  if (libraries.empty()) throw std::runtime_error("there is no LAPACK to race");
  return libraries;
}

struct Driver {
  LapackLibrary library;
  /// gels or getsls; for real matrices also gelsd or gelsy.
  std::string routine;

  [[nodiscard]] std::string name() const { return library.name + " " + routine; }
};

/// One call of a driver. The constructor makes the copies that LAPACK overwrites, so that they are
/// not timed. T is double or std::complex<double>.
template <class T>
class DriverCall {
 public:
  using Matrix = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor>;

  DriverCall(const Driver& driver, const Matrix& A, const Matrix& B)
      : driver_(driver), A_(A), B_(Matrix::Zero(std::max(A.rows(), A.cols()), B.cols())) {
    B_.topRows(B.rows()) = B;
  }

  void solve() {
    // gelsd needs fewer than 64 integers for each singular value, and gelsy one for each column.
    const Eigen::Index shorter = std::min(A_.rows(), A_.cols());
    integers_.assign(driver_.routine == "gelsy" ? A_.cols() : 64 * shorter, 0);
    Matrix work(2, 1);
    call(work, -1);
    work.resize(static_cast<Eigen::Index>(std::real(work(0))), 1);
    call(work, int(work.size()));
  }

  [[nodiscard]] Matrix solution() const { return B_.topRows(A_.cols()); }

 private:
  template <class... Arguments>
  void fortran(Arguments... arguments) const {
    const char* type = Eigen::NumTraits<T>::IsComplex ? "z" : "d";
    driver_.library.find<void(Arguments...)>(type + driver_.routine + "_")(arguments...);
  }

  void call(Matrix& work, int work_size) {
    const int n = int(A_.rows());
    const int d = int(A_.cols());
    const int sides = int(B_.cols());
    const int stride = int(B_.rows());
    int rank = 0;
    int info = 0;
    if (driver_.routine == "gelsd") {
      std::vector<double> values(std::min(n, d));
      fortran(&n, &d, &sides, A_.data(), &n, B_.data(), &stride, values.data(), &rank_tolerance,
              &rank, work.data(), &work_size, integers_.data(), &info);
    } else if (driver_.routine == "gelsy") {
      fortran(&n, &d, &sides, A_.data(), &n, B_.data(), &stride, integers_.data(), &rank_tolerance,
              &rank, work.data(), &work_size, &info);
    } else {
      fortran("N", &n, &d, &sides, A_.data(), &n, B_.data(), &stride, work.data(), &work_size,
              &info, std::size_t{1});  // the last is the length of the string
    }
    if (info != 0) throw std::runtime_error(driver_.name() + " gave info " + std::to_string(info));
  }

  Driver driver_;
  Matrix A_;
  Matrix B_;
  std::vector<int> integers_;
};

}  // namespace bench
