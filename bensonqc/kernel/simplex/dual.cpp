// The dual simplex method, which finds a feasible basis for the primal one to finish from. It has
// steepest-edge weights (Forrest and Goldfarb) and a ratio test that flips bounds.
#include <limits>

#include "simplex/simplex.hpp"

namespace bensonqc {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kPerturbation = 1e-7;  // Of the reduced costs, against cycling.
constexpr double kWidestFlip = 1e6;     // A farther bound most often stands for none.
constexpr double kPivotMismatch = 1e-6;
constexpr double kLeastWeight = 1e-8;
constexpr int kRounds = 3;

}  // namespace

void Simplex::inherit(const Simplex& old) {
  if (!old.has_basis_ || old.n_ > n_) return;
  Vector x(n_);
  std::copy_n(old.x(), old.n_, x.begin());
  std::vector<int> basic = old.loose_;
  for (int i = 0; i < m_; ++i) {
    if (i >= old.m_ || old.is_basic(old.n_ + i)) basic.push_back(n_ + i);
  }
  restart(x.data(), basic);
}

void Simplex::set_bounds(int first, int count, const double* low, const double* high) {
  for (int k = 0, v = first; k < count; ++k, ++v) {
    if (low[k] == low_[v] && high[k] == high_[v]) continue;
    const double same_side = values_[v] == low_[v] ? low[k] : high[k];
    low_[v] = low[k], high_[v] = high[k], is_settled_ = false;
    if (!is_basic(v)) values_[v] = std::isfinite(same_side) ? same_side : nearest_bound(v, 0);
    set_moves(v);
  }
}

Simplex::Outcome Simplex::solve(const double* costs, const double* sizes, int largest,
                                Watch& watch) {
  largest_ = largest;
  for (int v = 0; v < n_ + m_; ++v) {
    if (!(low_[v] <= high_[v])) return Outcome::kFailed;
  }
  if (!std::exchange(has_basis_, false)) start_cold();
  Outcome outcome = Outcome::kFailed;
  for (int round = 0; round < kRounds && outcome == Outcome::kFailed; ++round) {
    if (round > 0 && (loose_.size() > largest_ || pivots_left_ < 0 || !factor())) break;
    const bool is_feasible = std::exchange(is_settled_, false) || settle();
    outcome = is_feasible ? Outcome::kOptimal : reach_feasibility(costs, watch);
    if (outcome == Outcome::kOptimal && !minimize(costs, sizes, watch)) outcome = Outcome::kFailed;
  }
  has_basis_ = outcome != Outcome::kFailed, is_settled_ = outcome == Outcome::kOptimal;
  return loose_.size() > largest_ ? Outcome::kTooLarge : outcome;
}

void Simplex::start_cold() {
  loose_.clear(), held_.clear(), inverse_.clear();
  std::fill(place_.begin(), place_.end(), -1);
  std::fill(row_weights_.begin(), row_weights_.end(), 1.0);
  for (int v = 0; v < n_ + m_; ++v) values_[v] = nearest_bound(v, 0), set_moves(v);
  reset_weights();
  updates_ = primal_pivots_ = 0, is_settled_ = false;
}

double Simplex::nearest_bound(int variable, double value) const {
  const double low = low_[variable], high = high_[variable];
  const double bound = value - low <= high - value ? low : high;
  return std::isfinite(bound) ? bound : value;
}

Simplex::Outcome Simplex::reach_feasibility(const double* costs, Watch& watch) {
  allow_pivots();
  price(costs);
  make_dual_feasible();
  if (2 * primal_pivots_ > static_cast<int>(loose_.size())) measure_rows();
  for (int leaving; (leaving = choose_leaving()) >= 0;) {
    watch.tick(0);
    const double direction = values_[leaving] < low_[leaving] ? 1 : -1;
    const double target = direction > 0 ? low_[leaving] : high_[leaving];
    const double violation = std::abs(target - values_[leaving]);
    find_pivot_row(leaving);
    if (const int entering = dual_ratio_test(direction, violation); entering >= 0) {
      if (!dual_pivot(entering, leaving, target, direction)) return Outcome::kFailed;
    } else if (violation <= tolerances_.feasibility) {
      values_[leaving] = target;
    } else {
      for (int v = n_; v < n_ + m_; ++v) reduced_[v] = direction * ((v == leaving) - pivot_row_[v]);
      reset_weights();
      return Outcome::kInfeasible;
    }
  }
  reset_weights();
  return Outcome::kOptimal;
}

// A variable whose reduced cost has the wrong sign goes to its other bound, or loses that cost.
// The primal method prices anew, so neither this nor the perturbation needs to be undone.
void Simplex::make_dual_feasible() {
  flipped_.clear();
  for (int v = 0; v < n_ + m_; ++v) {
    if (up_[v] + down_[v] == 0) continue;
    double side = up_[v] - down_[v];
    if (-side * reduced_[v] > kPerturbation && high_[v] - low_[v] < kWidestFlip) {
      flipped_.push_back(v), side = -side;
    }
    const double shift = kPerturbation * (1 + static_cast<double>(random_()) / random_.max());
    reduced_[v] = side * (std::max(side * reduced_[v], 0.0) + shift);
  }
  flip();
}

int Simplex::choose_leaving() const {
  int best = -1;
  double steepest = 0;
  const auto consider = [&](int v) {
    const double violation = std::max(low_[v] - values_[v], values_[v] - high_[v]);
    if (violation > tolerances_.noise && violation * violation > steepest * row_weights_[v]) {
      best = v, steepest = violation * violation / row_weights_[v];
    }
  };
  for (int j : loose_) consider(j);
  for (int v = n_; v < n_ + m_; ++v) consider(v);
  return best;
}

// The entering variable, or -1 if none can end the violation. Those it passes go into `flipped_`.
int Simplex::dual_ratio_test(double direction, double violation) {
  const double least = kSmallestPivot * std::max(1.0, largest(pivot_row_.data(), n_ + m_));
  breakpoints_.resize(n_ + m_), flipped_.clear();
  std::size_t count = 0;
  for (int v = 0; v < n_ + m_; ++v) {
    const double rate = direction * pivot_row_[v];
    breakpoints_[count].variable = v;
    count += std::max(rate * up_[v], -rate * down_[v]) > least;
  }
  breakpoints_.resize(count);
  for (auto& [ratio, v] : breakpoints_) ratio = reduced_[v] / (direction * pivot_row_[v]);

  const auto gain = [&](int v) { return std::abs(pivot_row_[v]) * (high_[v] - low_[v]); };
  if (count == 0) return -1;
  std::iter_swap(breakpoints_.begin(), std::max_element(breakpoints_.begin(), breakpoints_.end()));
  if (gain(breakpoints_[0].variable) < violation) {
    std::make_heap(breakpoints_.begin(), breakpoints_.end());
  }
  for (int v; gain(v = breakpoints_[0].variable) < violation - tolerances_.noise;) {
    violation -= gain(v), flipped_.push_back(v);
    std::pop_heap(breakpoints_.begin(), breakpoints_.end()), breakpoints_.pop_back();
    if (breakpoints_.empty()) return -1;
  }

  // Harris's two passes: of those with about the least ratio, the one with the largest rate.
  double longest = kInfinity;
  for (const auto& [ratio, v] : breakpoints_) {
    if (ratio < longest) {
      longest = std::min(longest, ratio + tolerances_.feasibility / std::abs(pivot_row_[v]));
    }
  }
  int best = breakpoints_[0].variable;
  for (const auto& [ratio, v] : breakpoints_) {
    if (ratio <= longest && std::abs(pivot_row_[v]) > std::abs(pivot_row_[best])) best = v;
  }
  return best;
}

// Moves each of `flipped_` to its other bound, and the basic variables with them.
void Simplex::flip() {
  if (flipped_.empty()) return;
  Vector& moves = overlaps_;
  std::fill(moves.begin() + n_, moves.end(), 0.0);
  pushed_.clear();
  for (int v : flipped_) {
    const double bound = up_[v] > 0 ? high_[v] : low_[v];
    if (v < n_) {
      add_line(columns_, v, bound - values_[v], moves.data() + n_);
    } else {
      pushed_.emplace_back(place_[v], bound - values_[v]);
    }
    values_[v] = bound, set_moves(v);
  }
  for (int row : held_) pushed_.emplace_back(place_[row], -moves[row]);
  respond(moves);
  for (int j : loose_) values_[j] += moves[j];
  for (int v = n_; v < n_ + m_; ++v) values_[v] += place_[v] < 0 ? moves[v] : 0.0;
}

bool Simplex::dual_pivot(int entering, int leaving, double target, double direction) {
  const double rate = pivot_row_[entering], sign = direction * rate > 0 ? 1 : -1;
  follow_edge(entering, sign);
  const bool agrees = std::abs(sign * edge_[leaving] - rate) <= kPivotMismatch * std::abs(rate);
  if (--pivots_left_ < 0 || !agrees) return false;
  flip();
  const double step = (target - values_[leaving]) / edge_[leaving];
  for (int v : moving_) values_[v] += step * edge_[v];
  values_[entering] += step * sign, values_[leaving] = target;
  if (sign * reduced_[entering] < 0) reduced_[entering] = 0;
  update_row_weights(entering, leaving);
  return exchange(entering, leaving, sign);
}

void Simplex::update_row_weights(int entering, int leaving) {
  double length = leaving >= n_;
  pushed_.clear();
  for (std::size_t r = 0; r < held_.size(); ++r) {
    if (on_rows_[r] != 0) pushed_.emplace_back(r, on_rows_[r]);
    length += on_rows_[r] * on_rows_[r];
  }
  std::fill(overlaps_.begin() + n_, overlaps_.end(), 0.0);
  respond(overlaps_);
  const double inverse = 1 / edge_[leaving];
  for (int v : moving_) {
    const double ratio = edge_[v] * inverse;
    const double weight = row_weights_[v] + ratio * (ratio * length - 2 * overlaps_[v]);
    row_weights_[v] = std::max(weight, (v >= n_) + (leaving >= n_) * ratio * ratio + kLeastWeight);
  }
  row_weights_[entering] = length * inverse * inverse + kLeastWeight;
}

void Simplex::measure_rows() {
  for (int v = 0; v < n_ + m_; ++v) row_weights_[v] = v < n_ ? kLeastWeight : 1;
  for (std::size_t r = 0; r < held_.size(); ++r) {
    std::fill(overlaps_.begin(), overlaps_.end(), 0.0);
    pushed_.assign(1, {r, 1.0});
    respond(overlaps_);
    for (int v = 0; v < n_ + m_; ++v) row_weights_[v] += overlaps_[v] * overlaps_[v];
  }
  primal_pivots_ = 0;
}

}  // namespace bensonqc
