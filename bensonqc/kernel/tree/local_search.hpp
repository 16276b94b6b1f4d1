// From a relaxed point to a feasible one, by successive LPs within a trust region.
#pragma once

#include "tree/problem.hpp"
#include "tree/row_simplex.hpp"

namespace bensonqc::tree {

class LocalSearch {
 public:
  explicit LocalSearch(const Problem& problem);

  RowSimplex& lp() { return lp_; }
  // Moves z to the best point found in the box that breaks no row by more than `tolerance`. It
  // stops once steps gain less than `accuracy`, or cannot reach `cutoff`.
  Valuation improve(Vector& z, const Box& box, double tolerance, double cutoff, double accuracy,
                    long long most_work);

 private:
  void linearise(const Vector& z, const Box& box);

  const Problem& problem_;
  RowSimplex lp_;
  int first_row_;
  std::vector<int> arguments_;
};

}  // namespace bensonqc::tree
