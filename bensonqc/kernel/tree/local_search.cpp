#include "tree/local_search.hpp"

#include "tree/relaxation.hpp"

namespace bensonqc::tree {
namespace {

constexpr int kMostSteps = 150, kMostWidenings = 8;
constexpr double kFirstRadius = 0.3;  // of a unit
// A radius shrinks where its column turns back, and grows where that goes on to the limit.
constexpr double kShrink = 0.4, kGrow = 1.5;

}  // namespace

LocalSearch::LocalSearch(const Problem& problem) : problem_(problem), lp_(problem.n()) {
  for (const Row& row : problem.rows) lp_.add_row(row);
  first_row_ = lp_.rows();
  for (const Term& term : problem.terms) {
    lp_.add_row({});
    arguments_.insert(arguments_.end(), {term.a, term.b});
  }
  std::sort(arguments_.begin(), arguments_.end());
  arguments_.erase(std::unique(arguments_.begin(), arguments_.end()), arguments_.end());
  lp_.tolerance = 1e-12;
}

Valuation LocalSearch::improve(Vector& z, const Box& box, double tolerance, double cutoff,
                               double accuracy, long long most_work) {
  const long long last_work = lp_.work + most_work;
  Vector here = z, radii(problem_.n()), last_moves(problem_.n());
  Box region = box;
  for (const Term& term : problem_.terms) region[term.t] = {};
  for (const int j : arguments_) radii[j] = kFirstRadius * std::min(lp_.units[j], box[j].width());
  Valuation best;
  double last_value = kInfinity;
  for (int step = 0, widenings = 0, calm = 0; step < kMostSteps && lp_.work < last_work; ++step) {
    for (const int j : arguments_) {
      here[j] = box[j].nearest(here[j]);
      region[j] = meet(box[j], {here[j] - radii[j], here[j] + radii[j]});
    }
    linearise(here, box);
    if (lp_.solve(problem_.cost, region) == kInfinity || !lp_.converged()) {
      if (++widenings > kMostWidenings) break;
      for (const int j : arguments_) radii[j] *= 3;
      continue;
    }
    Vector next = lp_.point();
    double value = 0;
    for (int j = 0; j < problem_.n(); ++j) value += problem_.cost[j] * next[j];
    for (const int j : arguments_) {
      const double move = next[j] - here[j];
      if (move * last_moves[j] < 0) {
        radii[j] *= kShrink;
      } else if (move * last_moves[j] > 0 && std::abs(move) > 0.9 * radii[j]) {
        radii[j] *= kGrow;
      }
      last_moves[j] = move;
    }
    here = next;
    const Valuation found = problem_.evaluate(next, lp_.units);
    lp_.work += 30 * problem_.terms.size() + 4 * problem_.n();
    if (found.violation <= tolerance && found.value < best.value) best = found, z = next;
    const double change = std::max(std::abs(value - last_value), std::abs(found.value - value));
    last_value = value;
    if (step > 2 && value - cutoff > 20 * change) break;
    calm = change <= std::max(accuracy, 1e-14 * found.size) ? calm + 1 : 0;
    if (calm > 1 && found.violation <= tolerance) break;
    if (calm > 0) {
      for (const int j : arguments_) radii[j] *= kShrink;
    }
  }
  return best;
}

void LocalSearch::linearise(const Vector& z, const Box& box) {
  int row = first_row_;
  for (const Term& term : problem_.terms) {
    double a = z[term.a], b = z[term.b], value = term.function->value(a, b);
    Plane plane = term.function->slopes(a, b);
    if (!std::isfinite(value + plane.a + plane.b)) {
      // At a pole, or where the slope is infinite, take what is missing from just inside.
      const auto inside = [&](int j) {
        return z[j] + (z[j] < box[j].high ? 1e-6 : -1e-6) * std::min(lp_.units[j], box[j].width());
      };
      plane = term.function->slopes(inside(term.a), inside(term.b));
      if (!std::isfinite(value))
        value = term.function->value(a = inside(term.a), b = inside(term.b));
      if (!std::isfinite(plane.a + plane.b)) plane = {0, 0, 0};
    }
    plane.constant = value - plane.at(a, b);
    Row& target = lp_.edit_row(row++);
    write_plane(target, term, 0, plane);
    if (!std::isfinite(plane.constant)) target.entries.clear();
  }
}

}  // namespace bensonqc::tree
