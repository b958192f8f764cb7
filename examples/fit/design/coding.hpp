// From the terms of a model to the columns of its matrix.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "fit/formula/formula.hpp"

namespace fit {

/// For each column of words, whether each of its levels occurs in a row that counts.
using LevelsSeen = std::vector<std::vector<bool>>;

/// A run is a set of columns in which a row has at most one entry that is not zero. Each term has
/// one, or one for each degree of its polynomials.
class Coding {
 public:
  struct Entry {
    std::size_t col = 0;
    double value = 0;
  };

  Coding() = default;
  /// Terms of a column that is left out, or has one level, get no run. Adds notes on the baselines.
  Coding(const Formula& formula, const std::vector<Column>& columns, const LevelsSeen& seen,
         std::vector<std::string>& notes);

  /// An indicator is called "column=level", and a product "a:b".
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] std::size_t runs() const { return runs_.size(); }

  [[nodiscard]] Entry entry(std::size_t run, const double* cells) const {
    const Run& own = runs_[run];
    return own.cell ? Entry{own.first, cells[*own.cell]} : product(own, cells);
  }

 private:
  /// A category within a term.
  struct Indicators {
    /// A cell of words, or a comparison.
    Expression level;
    bool has_words = false;
    /// For each level, what it adds to the number of the column. The baseline has nothing.
    std::vector<std::optional<std::size_t>> offsets;
  };
  struct Run {
    std::size_t first = 0;
    /// Set if the term is just that number.
    std::optional<std::size_t> cell{};
    std::vector<Expression> numbers{};
    std::vector<Indicators> categories{};
    bool omits_first_column = false;
  };
  class Builder;

  [[nodiscard]] static Entry product(const Run& run, const double* cells);

  std::vector<Run> runs_;
  std::vector<std::string> names_;
};

}  // namespace fit
