// The primal simplex method, which lets a side give way a little so that every step makes progress.

#include "tree/row_simplex.hpp"

namespace bensonqc::tree {

RowSimplex::Ending RowSimplex::primal_phase(double slack) {
  for (int j = 0; j < n_; ++j) weights_[j] = 1;
  for (const int i : watched_) weights_[n_ + i] = 1;
  for (int slot; (slot = choose_leaving()) >= 0;) {
    if (pivots_left_ <= 0) return Ending::kFailed;
    const int leaving = holders_[slot];
    const Side way = duals_[slot] < 0 ? kUpper : kLower;  // the side that it moves towards
    std::fill(edge_.begin(), edge_.end(), 0.0);
    edge_[slot] = -way;
    inverse_.solve(edge_);
    const Violation entering = first_blocking(slack);
    const double across = way * (levels_[slot] - limits(leaving).end(way));
    double step = std::min(entering.amount, across);
    if (std::isinf(step)) {
      for (int j = 0; j < n_; ++j)
        step = std::min(step, 10 * std::max(units[j], std::abs(z_[j])) / std::abs(edge_[j]));
    }
    for (int j = 0; j < n_; ++j) z_[j] += step * edge_[j];
    if (std::isinf(std::min(entering.amount, across))) return Ending::kUnbounded;
    if (across <= entering.amount) {
      levels_[slot] = level(leaving, sides_[leaving] = way), --pivots_left_;
      continue;
    }
    expand(entering.constraint, 1);
    const double pivot = alpha_[slot], ratio = duals_[slot] / pivot;
    if (pivot == 0) return Ending::kFailed;
    const double weight = weights_[leaving] / std::pow(pivot * norms_[leaving], 2);
    packed_.clear();
    for (int other = 0; other < n_; ++other) {
      if (alpha_[other] == 0) continue;
      packed_.push_back({other, alpha_[other]});
      duals_[other] -= ratio * alpha_[other];
      double& own = weights_[holders_[other]];
      own = std::min(std::max(own, weight * std::pow(alpha_[other] * norms_[holders_[other]], 2)),
                     1e12);
    }
    duals_[slot] = ratio;
    weights_[entering.constraint] =
        std::clamp(weight * std::pow(norms_[entering.constraint], 2), 1.0, 1e12);
    exchange(slot, entering.constraint, entering.side);
    if (is_stale_) {
      compute_duals(*cost_);
      // The inversion has dealt the slots anew, and may have dropped a row.
      for (int k = 0; k < n_; ++k) levels_[k] = level(holders_[k], sides_[holders_[k]]);
    }
  }
  for (int j = 0; j < n_; ++j) weights_[j] = 1;
  for (const int i : watched_) weights_[n_ + i] = 1;
  return Ending::kDone;
}

// The slot whose multiplier is most wrong by Devex's weights, or -1.
int RowSimplex::choose_leaving() const {
  int best = -1;
  double best_score = 0;
  for (int slot = 0; slot < n_; ++slot) {
    if (duals_[slot] == 0) continue;
    const double wrong = wrong_dual(slot), score = wrong * wrong / weights_[holders_[slot]];
    if (wrong > 30 * kDualNoise * cost_scale_ && score > best_score)
      best = slot, best_score = score;
  }
  return best;
}

// The constraint that the edge meets first, with the length of the step as its amount.
RowSimplex::Violation RowSimplex::first_blocking(double slack) {
  double speed = 0;
  for (int j = 0; j < n_; ++j) speed = std::max(speed, std::abs(edge_[j]) / units[j]);
  Violation first{-1, kInactive, kInfinity};
  const auto consider = [&](int c, double rate, auto activity) {
    if (std::abs(rate) <= 1e-2 * kSmallestPivot * speed * norms_[c]) return;
    const Side side = rate < 0 ? kLower : kUpper;
    const double room = std::max(side * (activity() - limits(c).end(side)), 0.0);
    const double step = (room + slack * norms_[c] * jitter(c)) / std::abs(rate);
    if (step < first.amount) first = {c, side, step};
  };
  for (int j = 0; j < n_; ++j) {
    if (sides_[j] == kInactive) consider(j, edge_[j], [&] { return z_[j]; });
  }
  for (const int i : watched_) {
    work += 2 + rows_[i].entries.size();
    if (sides_[n_ + i] == kInactive)
      consider(n_ + i, rows_[i].at(edge_), [&] { return rows_[i].at(z_); });
  }
  work += 4 * n_ + inverse_.nonzeros();
  return first;
}

}  // namespace bensonqc::tree
