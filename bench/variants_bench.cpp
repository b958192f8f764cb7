// lstsq in float, direct_solve and the normal equations on the three shapes, and lstsq on
// Fashion-MNIST. The LAPACK here is that of the system's OpenBLAS.
#include <sketchls/solve/lstsq.hpp>
#include <string>

#include "support/fashion_mnist.hpp"
#include "support/harness.hpp"
#include "support/inputs.hpp"
#include "support/lapack.hpp"
#include "support/notes.hpp"

namespace {

using bench::Case;
using Eigen::MatrixXd;

// One problem is in memory at a time.
struct State {
  MatrixXd A;
  MatrixXd B;
  Eigen::MatrixXf A_float;
  Eigen::MatrixXf B_float;
  bench::Lapack lapack;
  MatrixXd X;
  sketchls::Summary summary;

  [[nodiscard]] std::string accuracy(const MatrixXd& solution) const {
    return bench::accuracy(A, B, solution);
  }
};

Case lapack(State& s, const char* name, void (bench::Lapack::*solve)(), int rounds) {
  return {name, [&s, solve] { (s.lapack.*solve)(); }, [&s] { s.lapack.load(s.A, s.B); },
          [&s] { return s.accuracy(s.lapack.solution()); }, rounds};
}

template <class MatA, class MatB>
Case ours(State& s, const char* name, const MatA& A, const MatB& B, double epsilon = 0) {
  const auto run = [&s, &A, &B, epsilon] {
    const auto fit = sketchls::lstsq(A, B, {.epsilon = epsilon});
    s.summary = fit;
    s.X = fit.x.template cast<double>();
  };
  const auto note = [&s, &A, run] {
    const double share = bench::peak_memory(run) / double(A.size() * sizeof(A(0, 0)));
    return s.accuracy(s.X) + bench::route(s.summary) + bench::text(", memory %.0f %%", 100 * share);
  };
  return {name, run, {}, note};
}

bench::Group shape_group(State& s, const bench::Shape& shape) {
  bench::Group group{shape.name, {ours(s, "lstsq", s.A, s.B)}, bench::Ratio::times_as_long};
  group.set_up = [&s, shape] {
    s = {};
    bench::Problem problem = bench::make_problem(shape.rows, shape.cols);
    s.A = std::move(problem.A);
    s.B = problem.b;
  };
  group.cases.push_back(ours(s, "lstsq, float", s.A_float, s.B_float));
  group.cases.back().prepare = [&s] {
    if (s.A_float.size() == 0) s.A_float = s.A.cast<float>();
    s.B_float = s.B.cast<float>();
  };
  const auto direct = [&s] { s.X = sketchls::direct_solve(s.A, s.B).x; };
  group.cases.push_back({"direct_solve", direct, {}, [&s] { return s.accuracy(s.X); }, 2});
  const auto normal = [&s] {
    if (!s.lapack.normal_equations(s.A, s.B)) throw std::runtime_error("Cholesky failed");
  };
  group.cases.push_back(
      {"normal equations", normal, {}, [&s] { return s.accuracy(s.lapack.solution()); }});
  return group;
}

bench::Group fashion_group(State& s) {
  bench::Group group{
      "Fashion-MNIST",
      {lapack(s, "dgelsd", &bench::Lapack::dgelsd, 2), lapack(s, "dgels", &bench::Lapack::dgels, 2),
       ours(s, "lstsq", s.A, s.B), ours(s, "lstsq, epsilon 0.01", s.A, s.B, 0.01)}};
  group.set_up = [&s] {
    s = {};
    const support::FashionMnist images = support::load_fashion_mnist("train");
    s.A = MatrixXd::Ones(images.pixels.rows(), images.pixels.cols() + 1);
    s.A.leftCols(images.pixels.cols()) = images.pixels;
    s.B = MatrixXd::Zero(s.A.rows(), support::FashionMnist::classes);
    for (Eigen::Index i = 0; i < s.B.rows(); ++i) s.B(i, images.labels[i]) = 1;
  };
  return group;
}

}  // namespace

int main(int argc, char** argv) {
  bench::print_blas();
  State state;
  bench::Suite suite;
  for (const bench::Shape& shape : bench::three_shapes()) suite.add(shape_group(state, shape));
  suite.add(fashion_group(state));
  return suite.run(argc, argv);
}
