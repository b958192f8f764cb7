// Ceres as a peer of nonlinear_lstsq.
//
// A packaged Ceres is built for other vector instructions than these programs, and so aligns
// Eigen's objects differently. Only arrays of doubles pass between the two, and the headers that
// are included here use no Eigen.
#pragma once

#include <cblas.h>
#include <ceres/cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#include <ceres/version.h>

#include <Eigen/Core>
#include <algorithm>
#include <string>
#include <thread>

#include "support/inputs.hpp"
#include "support/nonlinear_problems.hpp"
#include "support/pose_graph.hpp"

namespace bench {

/// This call also keeps OpenBLAS among the program's libraries, ahead of any slower BLAS that Ceres
/// was linked to.
inline std::string ceres_description() {
  return std::string("Ceres " CERES_VERSION_STRING " on ") + openblas_get_config();
}

struct NonlinearOutcome {
  Eigen::VectorXd x;
  bool converged = false;
  Index steps = 0;
  Index residual_evaluations = 0;
  double cost = 0;
  /// Those in the functions that give the residuals and the Jacobian.
  double user_seconds = 0;
};

/// Silent, on every core, and with `tolerance` meaning what it means to nonlinear_lstsq: a step
/// that changes the residuals by that share near a minimum changes the cost by its square.
inline ceres::Solver::Options ceres_options(ceres::LinearSolverType solver, double tolerance) {
  ceres::Solver::Options options;
  options.linear_solver_type = solver;
  options.logging_type = ceres::SILENT;
  options.num_threads = std::max(1, int(std::thread::hardware_concurrency()));
  options.max_num_iterations = 1000;
  options.function_tolerance = tolerance * tolerance;
  options.parameter_tolerance = tolerance;
  options.gradient_tolerance = 0;  // it is absolute, and would depend on the units
  return options;
}

/// A problem as Ceres takes it. Making it is the user's work, and is not timed.
class CeresProblem {
 public:
  /// One block of residuals, which leaves Ceres the least to prepare. `problem` must outlive this.
  CeresProblem(const support::NonlinearProblem& problem, const Eigen::VectorXd& start)
      : start_(start), x_(start) {
    problem_.AddResidualBlock(new WholeProblem(problem, start), nullptr, x_.data());
  }

  /// A block for each edge. The first pose is the anchor that Ceres needs.
  explicit CeresProblem(const support::PoseGraph& graph)
      : start_(graph.poses.reshaped()), x_(start_) {
    for (const support::Edge& edge : graph.edges)
      problem_.AddResidualBlock(new OneEdge(edge), nullptr, &x_[3 * edge.from], &x_[3 * edge.to]);
    problem_.AddParameterBlock(x_.data(), 3);
    problem_.SetParameterBlockConstant(x_.data());
  }

  /// From the start, each time.
  NonlinearOutcome solve(const ceres::Solver::Options& options) {
    std::ranges::copy(start_, x_.data());
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem_, &summary);
    return {.x = x_,
            .converged = summary.termination_type == ceres::CONVERGENCE,
            .steps = summary.num_successful_steps - 1,  // Ceres counts the start
            .residual_evaluations = summary.num_residual_evaluations + 1,
            .cost = summary.final_cost,
            .user_seconds = summary.residual_evaluation_time_in_seconds +
                            summary.jacobian_evaluation_time_in_seconds};
  }

 private:
  class WholeProblem final : public ceres::CostFunction {
   public:
    WholeProblem(const support::NonlinearProblem& problem, const Eigen::VectorXd& start)
        : functions_(&problem) {
      set_num_residuals(int(problem.residual(start).size()));
      mutable_parameter_block_sizes()->push_back(int(start.size()));
    }

    bool Evaluate(const double* const* parameters, double* residuals,
                  double** jacobians) const override {
      const Eigen::VectorXd x = Eigen::VectorXd::Map(parameters[0], parameter_block_sizes()[0]);
      auto r = Eigen::VectorXd::Map(residuals, num_residuals());
      r = functions_->residual(x);
      if (jacobians == nullptr) return r.allFinite();
      auto J = RowMajor<double>::Map(jacobians[0], r.size(), x.size());
      J = functions_->jacobian(x);
      return r.allFinite() && J.allFinite();
    }

   private:
    const support::NonlinearProblem* functions_;
  };

  class OneEdge final : public ceres::CostFunction {
   public:
    explicit OneEdge(const support::Edge& edge) : edge_(edge) {
      set_num_residuals(3);
      *mutable_parameter_block_sizes() = {3, 3};
    }

    bool Evaluate(const double* const* parameters, double* residuals,
                  double** jacobians) const override {
      const support::Pose from(parameters[0]), to(parameters[1]);
      Eigen::Vector3d::Map(residuals) = support::edge_residual(edge_, from, to);
      if (jacobians == nullptr) return true;
      const auto both = support::edge_jacobian(edge_, from, to);
      for (int end = 0; end < 2; ++end) {
        if (jacobians[end] != nullptr)  // the anchor has none
          Eigen::Matrix3d::Map(jacobians[end]) = both.middleCols<3>(3 * end).transpose();
      }
      return true;
    }

   private:
    support::Edge edge_;
  };

  Eigen::VectorXd start_;
  Eigen::VectorXd x_;  // Ceres keeps pointers into it
  ceres::Problem problem_;
};

}  // namespace bench
