#include "tree/dual_simplex.hpp"

namespace bensonqc::tree {
namespace {

constexpr double kSmallestPivot = 1e-9;  // relative to the norms of the two constraints
constexpr double kDualNoise = 1e-14;     // relative to the largest cost
constexpr double kPrimalNoise = 1e-15;   // relative to the norm of a constraint
// Stand-ins for an infinite bound, in units of the column. The later ones are seldom needed.
constexpr double kReaches[] = {1e5, 1e9, 1e13};
constexpr int kMostUpdates = 40, kSolvesToForget = 8, kLazyRowsAtOnce = 4;

}  // namespace

DualSimplex::DualSimplex(int n) : units(n, 1.0), n_(n), sides_(n, kLower), holders_(n) {
  for (Vector* v : {&norms_, &weights_, &activities_, &levels_, &duals_, &alpha_, &z_, &reduced_,
                    &sizes_, &scratch_, &zeros_}) {
    v->resize(n);
  }
  for (int j = 0; j < n; ++j) holders_[j] = j;
}

int DualSimplex::add_row(Row row, bool lazy) {
  (lazy ? lazy_ : eager_).push_back(rows());
  rows_.push_back(std::move(row));
  last_used_.push_back(lazy ? -1 : 0);
  sides_.push_back(kInactive);
  for (Vector* v : {&norms_, &weights_, &activities_}) v->push_back(1.0);
  return rows() - 1;
}

Row& DualSimplex::edit_row(int i) {
  is_stale_ |= is_active(i);
  return rows_[i];
}

Basis DualSimplex::basis() const {
  Basis basis{{sides_.begin(), sides_.begin() + n_}, {}};
  for (const int c : holders_) {
    if (c >= n_) basis.rows.emplace_back(c - n_, sides_[c]);
  }
  return basis;
}

void DualSimplex::load(const Basis& basis) {
  for (const int c : holders_) sides_[c] = kInactive;
  std::copy(basis.columns.begin(), basis.columns.end(), sides_.begin());
  int slot = 0;
  for (int j = 0; j < n_; ++j) {
    if (sides_[j] != kInactive) holders_[slot++] = j;
  }
  for (const auto& [i, side] : basis.rows) sides_[holders_[slot++] = n_ + i] = side;
  is_stale_ = true;
}

double DualSimplex::solve(const Vector& cost, const Box& box, double target, int most_pivots) {
  cost_ = &cost, box_ = &box, cost_scale_ = 0;
  for (int j = 0; j < n_; ++j) cost_scale_ = std::max(cost_scale_, std::abs(cost[j]) * units[j]);
  watch_rows();
  const bool is_limited = most_pivots > 0;
  if (!is_limited) most_pivots = 200 + 5 * (n_ + static_cast<int>(watched_.size()));
  bool may_start_cold = !is_limited;
  for (const double* reach = kReaches;;) {
    reach_ = *reach;
    const Ending ending = iterate(target, most_pivots);
    converged_ = ending == Ending::kOptimal;
    if (ending == Ending::kEmpty) return kInfinity;
    if (ending == Ending::kReachedTarget) return bound_;
    bound_ = proved_bound();
    const bool is_settled = converged_ && bound_ > -kInfinity;
    if (is_settled || is_limited) return bound_;
    if (uses_stand_in_ && reach + 1 < std::end(kReaches)) {
      ++reach;
    } else if (converged_ || !std::exchange(may_start_cold, false)) {
      return bound_;
    } else {
      load({std::vector<Side>(n_, kLower), {}});
    }
  }
}

DualSimplex::Ending DualSimplex::iterate(double target, int most_pivots) {
  restart();
  Violation entering;
  bool is_refined = false;
  for (int pivots = 0; pivots < most_pivots;) {
    double value = 0;
    for (int j = 0; j < n_; ++j) value += (*cost_)[j] * z_[j];
    if (!std::isfinite(value)) return Ending::kFailed;
    if (value >= target) {
      if ((bound_ = proved_bound()) >= target) return Ending::kReachedTarget;
      target = value + 2 * (target - std::max(bound_, target - std::abs(value)));
    }
    if ((entering = price(entering)).constraint < 0) {
      if (watch_violated_rows()) continue;
      if (is_refined || !inverse_.size()) return Ending::kOptimal;
      locate_vertex(is_refined = true);
      continue;
    }
    ++pivots;
    expand(entering.constraint, entering.side);
    if (const int slot = ratio_test(entering); slot >= 0) {
      exchange(slot, entering);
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
    if (is_stale_ || updates_ >= kMostUpdates) {
      is_stale_ = true, entering = {};
      restart();
    } else {
      locate_vertex(is_refined);
    }
  }
  return Ending::kFailed;
}

// The value that a constraint has at a side. An infinite side needs a stand-in.
double DualSimplex::level(int c, Side side) {
  if (side == kAtZero) return 0;
  const Interval range = limits(c);
  if (std::isfinite(range.end(side))) return range.end(side);
  if (c >= n_) {
    double implied = 0;
    for (const auto& [j, a] : rows_[c - n_].entries) implied += a * (*box_)[j].end(side * a);
    if (std::abs(implied) < reach_ * norms_[c]) return implied;
  }
  uses_stand_in_ = true;
  return range.nearest(0) - side * reach_ * norms_[c];
}

void DualSimplex::measure(int c) {
  double norm = c < n_ ? units[c] : 0.0;
  if (c >= n_) {
    for (const auto& [j, a] : rows_[c - n_].entries) norm = std::max(norm, std::abs(a) * units[j]);
  }
  norms_[c] = norm, weights_[c] = 1;
}

void DualSimplex::watch_rows() {
  ++solves_;
  for (const int c : holders_) {
    if (c < n_) continue;
    if (last_used_[c - n_] < 0) recent_.push_back(c - n_);
    last_used_[c - n_] = solves_;
  }
  const auto forget = [&](int i) {
    if (last_used_[i] + kSolvesToForget < solves_) last_used_[i] = -1;
    return last_used_[i] < 0;
  };
  recent_.erase(std::remove_if(recent_.begin(), recent_.end(), forget), recent_.end());
  watched_ = recent_;
  for (const int i : eager_) {
    if (!rows_[i].entries.empty()) watched_.push_back(i);
  }
  for (int j = 0; j < n_; ++j) measure(j);
  for (const int i : watched_) measure(n_ + i);
}

bool DualSimplex::watch_violated_rows() {
  packed_.clear();
  for (const int i : lazy_) {
    if (last_used_[i] >= 0) continue;
    const double activity = rows_[i].at(z_);
    const double amount = std::max(rows_[i].sides.low - activity, activity - rows_[i].sides.high);
    work += rows_[i].entries.size();
    if (amount > 0) measure(n_ + i), packed_.push_back({i, amount / norms_[n_ + i]});
  }
  const auto end = packed_.begin() + std::min<std::size_t>(packed_.size(), kLazyRowsAtOnce);
  std::partial_sort(packed_.begin(), end, packed_.end(),
                    [](const Entry& a, const Entry& b) { return a.value > b.value; });
  for (auto worst = packed_.begin(); worst != end; ++worst) {
    last_used_[worst->index] = solves_;
    recent_.push_back(worst->index), watched_.push_back(worst->index);
  }
  return !packed_.empty();
}

// Costs or rows have changed. Each active constraint moves to the side that its multiplier needs.
void DualSimplex::restart() {
  if (is_stale_) invert();
  uses_stand_in_ = false;
  duals_ = *cost_;
  inverse_.expand(duals_);
  for (int slot = 0; slot < n_; ++slot) {
    const int c = holders_[slot];
    Side& side = sides_[c];
    const Interval range = limits(c);
    if (std::abs(duals_[slot]) * norms_[c] > 10 * kDualNoise * cost_scale_) {
      side = duals_[slot] > 0 ? kLower : kUpper;
    } else if (side == kAtZero || !(std::abs(range.end(side)) <= reach_ * norms_[c])) {
      side = std::abs(range.low) <= std::abs(range.high) ? kLower : kUpper;
      const bool is_far = !(std::abs(range.end(side)) <= reach_ * norms_[c]);
      if (is_far && range.surrounds(0)) side = kAtZero;
    }
    levels_[slot] = level(c, side);
  }
  locate_vertex(false);
}

void DualSimplex::locate_vertex(bool refine) {
  z_ = levels_;
  inverse_.solve(z_);
  work += n_ + inverse_.nonzeros();
  if (refine) {
    for (int slot = 0; slot < n_; ++slot) {
      const int c = holders_[slot];
      scratch_[slot] = levels_[slot] - (c < n_ ? z_[c] : rows_[c - n_].at(z_));
    }
    inverse_.solve(scratch_);
    for (int j = 0; j < n_; ++j) z_[j] += scratch_[j];
  }
  for (int slot = 0; slot < n_; ++slot) {
    if (holders_[slot] < n_) z_[holders_[slot]] = levels_[slot];
  }
}

// The inactive constraint that is most violated, by Devex's weights, which the `last` pivot updates.
DualSimplex::Violation DualSimplex::price(const Violation& last) {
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

void DualSimplex::expand(int c, double sign) {
  std::fill(alpha_.begin(), alpha_.end(), 0.0);
  if (c < n_) {
    alpha_[c] = sign;
  } else {
    for (const auto& [j, a] : rows_[c - n_].entries) alpha_[j] += sign * a;
  }
  inverse_.expand(alpha_);
  work += 4 * n_ + inverse_.nonzeros() / 2;
}

// The slot that leaves, or -1. Boxed constraints flip on the way, while the violation lasts.
int DualSimplex::ratio_test(const Violation& entering) {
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
    const auto best = std::max_element(begin, rest, [](auto& a, auto& b) { return a.pivot < b.pivot; });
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

void DualSimplex::exchange(int slot, const Violation& entering) {
  const int c = entering.constraint, leaving = holders_[slot];
  inverse_.replace(slot, packed_);
  weights_[leaving] = 1, activities_[leaving] = levels_[slot];
  sides_[leaving] = kInactive, sides_[c] = entering.side;
  holders_[slot] = c, levels_[slot] = limits(c).end(entering.side);
  ++updates_;
}

}  // namespace bensonqc::tree
