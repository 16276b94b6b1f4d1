// The vertices of a polyhedron whose value is below a cutoff, kept up to date under cuts.
#pragma once

#include <vector>

#include "enumeration/basis.hpp"
#include "enumeration/facet.hpp"
#include "halfspace.hpp"
#include "watch.hpp"

namespace bensonqc {

// For a quasi-concave function, a new vertex below the cutoff lies on an edge of an old one below
// it. So only those are stored, each with the far end of all its edges. A vertex finds these from
// the rows alone, so that rounding at one vertex cannot spread to others.
class BetterVertices {
 public:
  BetterVertices(const Vector& rows, int size, double tolerance);

  // Adds a half-space, and returns where it crosses the stored edges: the candidates for `add`.
  Vector cut(Vector row, Watch& watch);

  // Stores vertices of the polyhedron, in homogeneous coordinates; repeated ones only once.
  void add(const double* points, const double* values, std::size_t count, Watch& watch);

  // Drops the vertices with a value of at least `cutoff`, and returns the least of those values.
  double prune(double cutoff);

  void drop(std::size_t index);
  std::size_t lowest() const;
  std::size_t count() const { return values_.size(); }
  int size() const { return size_; }
  const double* point(std::size_t index) const { return stars_[index].data(); }
  double value(std::size_t index) const { return values_[index]; }
  std::size_t bytes() const { return entries_ * sizeof(double) + stars_.capacity() * 48; }

 private:
  // A vertex, followed by the far end of each of its edges.
  using Star = Vector;

  int rows() const { return static_cast<int>(rows_.size()) / size_; }
  const double* row(int r) const { return &rows_[static_cast<std::size_t>(r) * size_]; }
  void append_row(Vector& row);
  void multiply(const double* point, int entries, Vector& result) const;
  bool cut_star(Star& star, const double* row, Vector& crossings, Watch& watch);
  void find_active(const double* point, double tolerance);
  void find_basis(const double* point);
  Star expand(const double* point, Watch& watch);
  void append_far_end(Star& star, const double* direction);

  int size_;
  double tolerance_;
  Vector rows_, blocks_;
  std::vector<Star> stars_;
  Vector values_;
  std::size_t entries_ = 0;

  // About the vertex at hand.
  Indices active_;
  std::vector<const double*> active_rows_;
  Vector slacks_, inverse_slacks_, rates_;
  Basis basis_;
};

}  // namespace bensonqc
