// lstsq as an earlier release has it.
#pragma once

#include <Eigen/Core>

namespace bench {

using AnyOrder =
    Eigen::Map<const Eigen::MatrixXd, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;

Eigen::MatrixXd released_lstsq(const AnyOrder& A, const Eigen::MatrixXd& B, double epsilon);

}  // namespace bench
