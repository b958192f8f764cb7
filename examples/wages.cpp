// What does training add to a wage? Able workers and good firms have more of it, so a plain
// regression overstates it. With an effect for each worker and each firm, the true 0.05 comes back.
#include <Eigen/Core>
#include <cmath>
#include <exception>
#include <iostream>
#include <random>
#include <sketchls/model/fit_linear_model.hpp>
#include <vector>

int main() try {
  constexpr int workers = 100'000;
  constexpr int firms = 5000;
  constexpr int years = 8;
  constexpr int n = workers * years;
  std::mt19937_64 engine(1);
  std::normal_distribution<double> normal;
  std::vector<int> worker_ids(n);
  std::vector<int> firm_ids(n);
  Eigen::VectorXd training(n);
  Eigen::VectorXd log_wage(n);
  for (int i = 0; i < n; ++i) {
    const bool moves = i % years == 0 || engine() % 4 == 0;
    worker_ids[i] = i / years;
    firm_ids[i] = moves ? static_cast<int>(engine() % firms) : firm_ids[i - 1];
    const double advantage = 0.3 * std::sin(worker_ids[i]) + 0.1 * std::cos(firm_ids[i]);
    training[i] = advantage + normal(engine);
    log_wage[i] = 3 + 0.05 * training[i] + advantage + 0.2 * normal(engine);
  }

  const sketchls::Groups worker(worker_ids);
  const sketchls::Groups firm(firm_ids);
  const auto plain = sketchls::fit_linear_model(training, log_wage, {.clusters = {firm}});
  const auto model = sketchls::fit_linear_model(training, log_wage,
                                                {.clusters = {firm}, .absorb = {worker, firm}});
  std::cout << plain << "\n\n" << model << '\n';
  if (!model.ok()) return 1;
  std::cout << "95 % interval: " << model.confidence_intervals() << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
