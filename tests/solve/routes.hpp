// What the solver tests share.
#pragma once

#include <array>
#include <cstdint>
#include <cstdlib>
#include <sketchls/sketchls.hpp>
#include <string>

#include "support/catch.hpp"
#include "support/least_squares.hpp"

namespace support {

inline constexpr std::array every_method = {sketchls::Method::automatic, sketchls::Method::direct,
                                            sketchls::Method::gram, sketchls::Method::sketch};

/// Requires success, except that the Gram method may say that it does not apply.
inline bool solved(const sketchls::Summary& fit, sketchls::Method method, bool gram_applies) {
  if (method == sketchls::Method::gram && !gram_applies && !fit.ok()) {
    REQUIRE(fit.status == sketchls::Status::ill_conditioned);
    return false;
  }
  REQUIRE(fit.status == sketchls::Status::success);
  return true;
}

/// A = [I; 0], with the whole residual, of norm 1, in one row.
inline Problem<double> coherent(Index n, Index d) {
  Problem<double> problem{Dense<double>::Identity(n, d), Column<double>::Zero(n)};
  problem.b.head(d + 1).setOnes();
  return problem;
}

/// How a differential test is told which problems to try.
inline std::uint64_t from_environment(const char* name, std::uint64_t otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoull(text) : otherwise;
}

}  // namespace support
