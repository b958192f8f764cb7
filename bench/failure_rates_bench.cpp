// The worst failure rate of each sketch's size rules, as a multiple of the δ that was asked for,
// and the same with half the rows.
#include <algorithm>
#include <cstdio>
#include <sketchls/sketchls.hpp>

#include "sketch/size_trials.hpp"

namespace {
using namespace sketchls;
using trials::Purpose;
using trials::tall;
using trials::worst_failures;

template <Sketch S>
void print_rates(const char* name) {
  std::printf("%s\npurpose     d  epsilon  delta      rows   rate  at half\n", name);
  for (const Purpose purpose : {Purpose::regression, Purpose::embedding}) {
    const bool regression = purpose == Purpose::regression;
    for (const Index d : {1, 2, 10, 50}) {
      for (const double epsilon : {regression ? 0.03 : 0.2, regression ? 0.2 : 0.5, 0.9}) {
        const Accuracy accuracy{epsilon, d < 10 ? 0.01 : 0.05};
        const Index k = (regression ? S::for_regression(tall, d, accuracy)
                                    : S::for_embedding(tall, d, accuracy))
                            .rows();
        const int seeds = static_cast<int>(std::clamp<Index>(10'000'000 / (k * d), 60, 3000));
        const auto rate = [&](Index shrink) {
          return worst_failures<S>(purpose, d, accuracy, seeds, shrink) / (seeds * accuracy.delta);
        };
        std::printf("%-10s %2td %8.2f %6.2f %9td %6.2f %8.2f\n",
                    regression ? "regression" : "embedding", d, epsilon, accuracy.delta, k, rate(1),
                    rate(2));
      }
    }
  }
}

}  // namespace

int main() {
  print_rates<Gaussian<double>>("Gaussian");
  print_rates<Rademacher<double>>("Rademacher");
  print_rates<SRHT<double>>("SRHT");
  print_rates<CountSketch<double>>("CountSketch");
  print_rates<SparseSign<double>>("SparseSign");
}
