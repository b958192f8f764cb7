// CMakeLists.txt compiles this with the headers of a release, in a namespace of their own.
#include "released.hpp"

#include <sketchls/solve/lstsq.hpp>

Eigen::MatrixXd bench::released_lstsq(const AnyOrder& A, const Eigen::MatrixXd& B, double epsilon) {
  return sketchls::lstsq(A, B, {.epsilon = epsilon}).x;
}
