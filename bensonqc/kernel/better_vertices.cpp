#include "better_vertices.hpp"

#include <limits>
#include <set>

#include "edge_graph.hpp"

namespace bensonqc {
namespace {

// How far the tolerance may widen to find a vertex's rows, after long edges have moved it.
constexpr double kWidest = 1e4;

// An edge that nears a row more slowly than this is parallel to it.
constexpr double kParallel = 1e-13;

}  // namespace

BetterVertices::BetterVertices(const Vector& rows, int size, double tolerance)
    : size_(size), tolerance_(tolerance), columns_(size), basis_(size - 1) {
  for (auto first = rows.begin(); first != rows.end(); first += size) {
    Vector row(first, first + size);
    append_row(row);
  }
}

void BetterVertices::append_row(Vector& row) {
  normalize_row(row.data(), size_);
  rows_.insert(rows_.end(), row.begin(), row.end());
  for (int i = 0; i < size_; ++i) columns_[i].push_back(row[i]);
}

Vector BetterVertices::cut(Vector row, Watch& watch) {
  append_row(row);
  Vector crossings;
  for (std::size_t index = count(); index-- > 0;) {
    watch.tick(bytes() + crossings.size() * sizeof(double));
    if (!cut_star(stars_[index], row.data(), crossings, watch)) drop(index);
  }
  return crossings;
}

// Shortens the edges that the row crosses. False if it cuts off the vertex itself.
bool BetterVertices::cut_star(Star& star, const double* row, Vector& crossings, Watch& watch) {
  const double* vertex = star.data();
  const double slack = dot(row, vertex, size_);
  const Side side = side_of(slack, row, vertex, size_, tolerance_);
  const Side opposite = side == Side::kOutside ? Side::kInside : Side::kOutside;
  for (std::size_t at = size_; at < star.size(); at += size_) {
    double* end = &star[at];
    const double end_slack = dot(row, end, size_);
    if ((end_slack > 0) != (opposite == Side::kInside)) continue;
    if (side_of(end_slack, row, end, size_, tolerance_) != opposite) continue;
    if (side == Side::kOn) {
      locate(vertex);
      Star renewed = expand(vertex, watch);
      entries_ += renewed.size() - star.size();
      star = std::move(renewed);
      return true;
    }
    crossing(vertex, slack, end, end_slack, size_, end);
    crossings.insert(crossings.end(), end, end + size_);
  }
  return side != Side::kOutside;
}

void BetterVertices::add(const double* points, const double* values, std::size_t count,
                         Watch& watch) {
  std::set<Indices> seen;
  for (std::size_t k = 0; k < count; ++k) {
    watch.tick(bytes());
    const double* point = points + k * size_;
    locate(point);
    if (!seen.insert(active_).second) continue;
    stars_.push_back(expand(point, watch));
    values_.push_back(values[k]);
    entries_ += stars_.back().size();
  }
}

// The product of every row with the first `entries` entries of `point`.
void BetterVertices::multiply(const double* point, int entries, Vector& result) const {
  const int count = rows();
  result.assign(count, 0.0);
  double* out = result.data();
  int i = 0;
  for (; i + 1 < entries; i += 2) {
    const double *first = columns_[i].data(), *second = columns_[i + 1].data();
    const double a = point[i], b = point[i + 1];
    for (int r = 0; r < count; ++r) out[r] += a * first[r] + b * second[r];
  }
  if (i < entries) {
    const double *last = columns_[i].data(), a = point[i];
    for (int r = 0; r < count; ++r) out[r] += a * last[r];
  }
}

// Finds the rows that a vertex lies on, and a basis among them.
void BetterVertices::locate(const double* point) {
  multiply(point, size_, slacks_);
  double reach = 1;  // With the next line, bounds the `slack_size` of any row that is near.
  for (int i = 0; i < size_ - 1; ++i) reach += 2 * std::abs(point[i]);
  for (double tolerance = tolerance_; tolerance <= kWidest * tolerance_; tolerance *= 4) {
    active_.clear();
    active_rows_.clear();
    for (int r = 0, count = rows(); r < count; ++r) {
      if (slacks_[r] > 2 * tolerance * reach) continue;
      if (side_of(slacks_[r], row(r), point, size_, tolerance) == Side::kInside) continue;
      active_.push_back(r);
      active_rows_.push_back(row(r));
    }
    if (basis_.factor(active_rows_)) return;
  }
  throw NumericalError("a vertex has drifted from its rows");
}

// The star of the vertex last located.
BetterVertices::Star BetterVertices::expand(const double* point, Watch& watch) {
  const int q = size_ - 1;
  inverse_slacks_.resize(slacks_.size());
  for (std::size_t r = 0; r < slacks_.size(); ++r) inverse_slacks_[r] = 1 / slacks_[r];
  for (int r : active_) inverse_slacks_[r] = 0;

  Star star;
  star.reserve(size_ * size_);
  star.assign(point, point + size_);
  if (static_cast<int>(active_.size()) == q) {
    for (int k = 0; k < q; ++k) append_far_end(star, basis_.edge(k));
    return star;
  }
  Vector through_origin;
  for (const double* row : active_rows_) {
    through_origin.insert(through_origin.end(), row, row + size_);
    through_origin.back() = 0;
  }
  Watch inner([&](std::size_t own) { watch.poll(bytes() + own); });
  const EdgeGraph tangent_cone(through_origin, size_, tolerance_, inner);
  for (int id : tangent_cone.ids()) {
    if (tangent_cone.point(id)[q] == 0) append_far_end(star, tangent_cone.point(id));
  }
  return star;
}

// The ratio test: the edge ends on the row whose slack it uses up first.
void BetterVertices::append_far_end(Star& star, const double* direction) {
  const int q = size_ - 1;
  multiply(direction, q, rates_);
  double fastest = 0;
  for (std::size_t r = 0; r < rates_.size(); ++r) {
    const double share = rates_[r] * inverse_slacks_[r];
    if (share < fastest && rates_[r] < -kParallel) fastest = share;
  }
  for (int i = 0; i < q; ++i) {
    star.push_back(fastest < 0 ? star[i] - direction[i] / fastest : direction[i]);
  }
  star.push_back(fastest < 0 ? 1 : 0);
}

double BetterVertices::prune(double cutoff) {
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t index = count(); index-- > 0;) {
    if (values_[index] < cutoff) continue;
    least = std::min(least, values_[index]);
    drop(index);
  }
  return least;
}

void BetterVertices::drop(std::size_t index) {
  entries_ -= stars_[index].size();
  stars_[index].swap(stars_.back());
  values_[index] = values_.back();
  stars_.pop_back();
  values_.pop_back();
}

std::size_t BetterVertices::lowest() const {
  return std::min_element(values_.begin(), values_.end()) - values_.begin();
}

}  // namespace bensonqc
