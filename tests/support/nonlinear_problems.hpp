// A nonlinear least-squares problem with what is known of its answer, for tests and benchmarks.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace support {

struct NonlinearProblem {
  std::string name;
  std::function<Eigen::VectorXd(const Eigen::VectorXd&)> residual;
  std::function<Eigen::MatrixXd(const Eigen::VectorXd&)> jacobian;
  std::vector<Eigen::VectorXd> starts = {};
  /// Empty if it is unknown, or not the only one.
  Eigen::VectorXd solution = {};
  /// Empty if they are unknown.
  Eigen::VectorXd standard_deviations = {};
  /// The global minimum of Σrᵢ², and then the known local ones.
  std::vector<double> least_sums_of_squares = {};
};

inline Eigen::VectorXd to_eigen(const std::vector<double>& entries) {
  return Eigen::VectorXd::Map(entries.data(), std::ssize(entries));
}

/// f(1), …, f(count). The literature numbers its residuals from 1.
template <class F>
auto tabulate(int count, const F& f) {
  std::vector<decltype(f(1))> values(count);
  for (int i = 1; i <= count; ++i) values[i - 1] = f(i);
  return values;
}

/// The Jacobian of an analytic f, as Im f(x + ih·eⱼ)/h. Nothing is subtracted, so h can be small
/// enough to leave only rounding errors.
inline Eigen::MatrixXd complex_step_jacobian(
    const std::function<std::vector<std::complex<double>>(const std::complex<double>*)>& f,
    const Eigen::VectorXd& x) {
  constexpr double h = 1e-100;  // h² is negligible, and does not underflow
  std::vector<std::complex<double>> z(x.data(), x.data() + x.size());
  Eigen::MatrixXd J;
  for (Eigen::Index j = 0; j < x.size(); ++j) {
    z[j].imag(h);
    const auto column = f(z.data());
    z[j].imag(0);
    J.resize(std::ssize(column), x.size());
    for (Eigen::Index i = 0; i < J.rows(); ++i) J(i, j) = column[i].imag() / h;
  }
  return J;
}

/// `residuals` takes a pointer to x and returns a std::vector. It is called with real numbers for
/// the residuals, and with complex ones for the Jacobian.
template <class F>
NonlinearProblem differentiated(std::string name, const F& residuals) {
  return {std::move(name),
          [residuals](const Eigen::VectorXd& x) { return to_eigen(residuals(x.data())); },
          [residuals](const Eigen::VectorXd& x) {
            return complex_step_jacobian(std::cref(residuals), x);
          }};
}

}  // namespace support
