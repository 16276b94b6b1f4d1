// The dual simplex method, on costs that are shifted so that the basis suits them.

#include "tree/row_simplex.hpp"

namespace bensonqc::tree {
namespace {

constexpr double kPrimalNoise = 1e-15;  // relative to the norm of a constraint
constexpr double kFar = 1e2;            // norms: a side that is not worth moving to
constexpr int kStalls = 8;              // pivots without progress, before the costs are perturbed

}  // namespace

RowSimplex::Ending RowSimplex::dual_phase(double target, double perturbation) {
  shifted_cost_ = *cost_;
  make_dual_feasible();
  Violation entering;
  bool is_refined = false;
  for (int stalls = 0; pivots_left_ > 0;) {
    double value = 0;
    for (int j = 0; j < n_; ++j) value += (*cost_)[j] * z_[j];
    if (!std::isfinite(value)) return Ending::kFailed;
    if (value >= target) {
      if ((bound_ = proved_bound()) >= target) return Ending::kReachedTarget;
      target = value + 2 * (target - std::max(bound_, target - std::abs(value)));
    }
    if ((entering = price(entering)).constraint < 0) {
      if (watch_violated_rows()) continue;
      if (is_refined || !inverse_.size()) return Ending::kDone;
      locate_vertex(is_refined = true);
      continue;
    }
    expand(entering.constraint, entering.side);
    if (const int slot = ratio_test(entering); slot >= 0) {
      const double gain = std::abs(duals_[slot]) * norms_[entering.constraint];
      stalls += gain <= 1e-3 * perturbation * cost_scale_;
      exchange(slot, entering.constraint, entering.side);
    } else if (proves_empty(entering)) {
      return Ending::kEmpty;
    } else if (updates_ > 0) {
      is_stale_ = true;
    } else if (entering.amount < 1e-9 * norms_[entering.constraint]) {
      weights_[entering.constraint] = kInfinity;  // It is broken by rounding alone.
      entering = {};
      continue;
    } else {
      return Ending::kFailed;
    }
    if (stalls > kStalls) {
      stalls = 0;
      for (int slot = 0; slot < n_; ++slot) {
        const int c = holders_[slot];
        const double least = perturbation * cost_scale_ / norms_[c];
        const bool has_side = sides_[c] != kAtZero && limits(c).width() > 0;
        if (has_side && sides_[c] * duals_[slot] < least / 100)
          shift_dual(slot, sides_[c] * least * jitter(c + pivots_left_));
      }
    }
    if (is_stale_) {
      entering = {};
      make_dual_feasible();
    } else {
      locate_vertex(is_refined);
    }
  }
  return Ending::kFailed;
}

// An active constraint moves to the side that its multiplier needs, or else the cost gives way.
void RowSimplex::make_dual_feasible() {
  compute_duals(shifted_cost_);
  for (int slot = 0; slot < n_; ++slot) {
    const int c = holders_[slot];
    Side& side = sides_[c];
    const Interval range = limits(c);
    const double far = kFar * norms_[c];
    if (side == kAtZero || std::isinf(range.end(side)) ||
        (solves_ == 1 && std::abs(range.end(side)) > 1e3 * far)) {
      side = std::abs(range.low) <= std::abs(range.high) ? kLower : kUpper;
      if (range.surrounds(0) && std::abs(range.end(side)) > far) side = kAtZero;
    }
    if (wrong_dual(slot) > 10 * kDualNoise * cost_scale_) {
      if (side != kAtZero && range.width() <= far) {
        side = side == kLower ? kUpper : kLower;
      } else {
        shift_dual(slot, 0);
      }
    }
    levels_[slot] = level(c, side);
  }
  locate_vertex(false);
}

void RowSimplex::shift_dual(int slot, double to) {
  const int c = holders_[slot];
  const double change = to - std::exchange(duals_[slot], to);
  if (c < n_) {
    shifted_cost_[c] += change;
  } else {
    for (const auto& [j, a] : rows_[c - n_].entries) shifted_cost_[j] += change * a;
  }
}

// The inactive constraint that is most violated, by Devex's weights, which the `last` pivot
// updates.
RowSimplex::Violation RowSimplex::price(const Violation& last) {
  const bool updates = last.constraint >= 0 && !has_flipped_;
  const double growth =
      updates ? std::pow(norms_[last.constraint] / last.amount, 2) * weights_[last.constraint] : 0;
  Violation best;
  double best_score = 0;
  const auto consider = [&](int c, double activity, const Interval& range, auto size) {
    const double change = activity - std::exchange(activities_[c], activity);
    if (sides_[c] != kInactive) return;
    const double square = norms_[c] * norms_[c];
    if (growth * change * change > weights_[c] * square) {
      weights_[c] = std::min(growth * change * change / square, 1e12);
    }
    const double below = range.low - activity, amount = std::max(below, activity - range.high);
    if (amount <= 0 || amount * amount <= best_score * weights_[c] * square) return;
    if (weights_[c] == kInfinity || amount <= tolerance * size() + kPrimalNoise * norms_[c]) return;
    best = {c, below > 0 ? kLower : kUpper, amount};
    best_score = amount * amount / (weights_[c] * square);
  };
  for (int j = 0; j < n_; ++j) consider(j, z_[j], (*box_)[j], [&] { return std::abs(z_[j]); });
  for (const int i : watched_) {
    const Row& row = rows_[i];
    work += 2 + row.entries.size();
    if (sides_[n_ + i] != kInactive) {
      activities_[n_ + i] = row.sides.end(sides_[n_ + i]);
      continue;
    }
    consider(n_ + i, row.at(z_), row.sides, [&] {
      double size = 0;
      for (const auto& [j, a] : row.entries) size += std::abs(a * z_[j]);
      return size;
    });
  }
  return best;
}

// The slot that leaves, or -1. Boxed constraints flip on the way, while the violation lasts.
int RowSimplex::ratio_test(const Violation& entering) {
  breakpoints_.clear(), packed_.clear();
  double largest = 0;
  for (int slot = 0; slot < n_; ++slot) {
    if (alpha_[slot] == 0) continue;
    packed_.push_back({slot, entering.side * alpha_[slot]});
    const int c = holders_[slot];
    const Side side = sides_[c];
    const double rate = side == kAtZero ? std::abs(alpha_[slot]) : side * alpha_[slot];
    if (rate <= 0 || limits(c).width() == 0) continue;
    const double ratio = side == kAtZero ? 0 : std::max(side * duals_[slot], 0.0) / rate;
    breakpoints_.push_back({slot, ratio, rate * norms_[c]});
    largest = std::max(largest, rate * norms_[c]);
  }
  const double smallest = kSmallestPivot * std::max(largest, 1e-3 * norms_[entering.constraint]);
  const auto is_noise = [&](const Breakpoint& b) { return b.pivot <= smallest; };
  auto end = std::remove_if(breakpoints_.begin(), breakpoints_.end(), is_noise);
  has_flipped_ = false;
  // Harris's groups of nearly equal ratios, each passed whole or else the source of the pivot.
  double left = entering.amount;
  for (auto begin = breakpoints_.begin(); begin != end;) {
    double reach = kInfinity, regained = 0;
    for (auto b = begin; b != end; ++b) {
      reach = std::min(reach, b->ratio + kDualNoise * cost_scale_ / b->pivot);
    }
    const auto rest = std::partition(begin, end, [&](auto& b) { return b.ratio <= reach; });
    if (rest == begin) break;
    const auto best =
        std::max_element(begin, rest, [](auto& a, auto& b) { return a.pivot < b.pivot; });
    for (auto b = begin; b != rest; ++b) {
      regained += std::abs(alpha_[b->slot]) * limits(holders_[b->slot]).width();
    }
    if (rest == end || !(regained < left)) {
      if (rest == end && regained < (1 - 1e-6) * left && proves_empty(entering)) return -1;
      for (auto b = breakpoints_.begin(); b != begin; ++b) {
        const int c = holders_[b->slot];
        levels_[b->slot] = level(c, sides_[c] = sides_[c] == kLower ? kUpper : kLower);
        has_flipped_ = true;
      }
      for (const auto& [slot, value] : packed_) duals_[slot] -= best->ratio * entering.side * value;
      duals_[best->slot] = best->ratio * entering.side;
      return best->slot;
    }
    left -= regained, begin = rest;
  }
  return -1;
}

}  // namespace bensonqc::tree
