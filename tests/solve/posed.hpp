// A dense problem as the inner parts of the solver see it.
#pragma once

#include <utility>

#include "solve/routes.hpp"

namespace support {

/// It holds all that the problem refers to.
struct Posed {
  Dense<double> A;
  Dense<double> B;
  sketchls::Options options = {};
  sketchls::detail::DenseOperator<double> op{sketchls::detail::tile_of(std::as_const(A))};
  sketchls::detail::DenseBlocks<double> rhs{sketchls::detail::tile_of(B)};
  sketchls::detail::Monitor monitor{options};
  sketchls::detail::Problem<double> problem{"test", op, rhs, options, monitor};

  [[nodiscard]] sketchls::detail::Route first(bool exact = false) const {
    return sketchls::detail::RoutePlanner<double>(problem, 1, exact).first();
  }
};

}  // namespace support
