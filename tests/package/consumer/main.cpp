// A user's program that is cheap to compile. It fails on a wrong answer.
#include <Eigen/Core>
#include <sketchls/core/parallel.hpp>
#include <sketchls/sketchls.hpp>

int main() {
  Eigen::VectorXd x = Eigen::VectorXd::Zero(100);
  sketchls::detail::parallel_for(x.size(), [&](sketchls::Index i) { x(i) = double(i); });
  return x.sum() == 4950 ? 0 : 1;
}
