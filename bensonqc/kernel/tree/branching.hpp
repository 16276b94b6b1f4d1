// Where to split a box: by pseudo-costs, which trial splits make reliable.
//
// Achterberg, Koch and Martin, "Branching rules revisited".
#pragma once

#include <functional>

#include "tree/relaxation.hpp"

namespace bensonqc::tree {

struct Split {
  int column = -1;
  Interval parts[2];
  double errors[2] = {0, 0};  // that each part removes, in which the pseudo-costs are measured
  double urgency = 0;         // from 0 to 1, for where no gain is known
  double bounds[2] = {-kInfinity, -kInfinity};
};

class Branching {
 public:
  // Gives the bound of one part of a split.
  using Trial = std::function<double(const Split&, int part)>;

  explicit Branching(const Problem& problem) : problem_(problem), records_(2 * problem.n()) {}

  // The integer variables that are not whole at z.
  std::vector<Split> fractional(const Vector& z, const Box& box) const;
  // The arguments of the terms that are off at the LP's point. `all` takes those too that tangents
  // should have settled.
  std::vector<Split> spatial(const Relaxation& relaxation, const Box& box, const Box& root,
                             bool all) const;
  // The split of the range that is widest beside the root's; none if all are at the rounding level.
  std::vector<Split> widest(const Vector& z, const Box& box, const Box& root,
                            const Vector& units) const;

  // With at most `trials` trials of the candidates that have little record.
  Split choose(std::vector<Split> candidates, double bound, double cutoff, int trials,
               const Trial& trial);
  void learn(int column, int part, double error, double gain);

 private:
  struct Record {
    double gain = 0, error = 0;
    int count = 0;
  };

  std::optional<Split> split_near(int column, double at, std::optional<double> kink, Interval range,
                                  double unit) const;

  const Problem& problem_;
  std::vector<Record> records_;  // by column and part
};

}  // namespace bensonqc::tree
