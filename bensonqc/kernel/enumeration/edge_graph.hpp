// A pointed polyhedron's vertices, extreme directions and edges, kept up to date under cuts.
#pragma once

#include <vector>

#include "enumeration/facet.hpp"
#include "halfspace.hpp"
#include "watch.hpp"

namespace bensonqc {

// The double description method on the edge graph, so that a cut costs what it removes and
// creates. A node is a vertex or a direction; the id of a removed node is used again later.
class EdgeGraph {
 public:
  struct Change {
    Indices removed, created;
  };

  // The number that stands in an active set for the face at infinity, where the directions lie.
  static constexpr int kAtInfinity = 0;

  // `rows` holds half-spaces of `size` homogeneous entries each, whose normals span the space.
  // They are numbered from 1, and so are later cuts, whether or not they remove anything.
  EdgeGraph(const Vector& rows, int size, double tolerance, Watch& watch);

  // If `start` is a node outside the half-space, only its surroundings are looked at.
  // If `watch` throws, the graph is as it was before.
  Change cut(Vector row, int start, Watch& watch);

  int size() const { return size_; }
  bool holds(int id) const { return id >= 0 && id < slots() && !nodes_[id].active.empty(); }
  Indices ids() const;
  const double* point(int id) const { return &points_[static_cast<std::size_t>(id) * size_]; }
  const Indices& active(int id) const { return nodes_[id].active; }
  const Indices& neighbours(int id) const { return nodes_[id].neighbours; }
  std::size_t bytes() const;

 private:
  struct Node {
    Indices active, neighbours;  // A free slot has no active rows.
  };
  struct Mark {
    int visit = -1;
    Side side = Side::kInside;
    double slack = 0;
  };
  // A new node, on the edge from a node that is cut off to one that stays.
  struct Crossing {
    int outside, inside;
    Indices active;
  };
  struct Plan {
    Indices outside, on_plane;
    std::vector<Crossing> crossings;
    std::vector<Edge> edges;  // Among the crossings, followed by the nodes on the plane.
  };

  int slots() const { return static_cast<int>(nodes_.size()); }
  void start_from_simplex(const Vector& rows, const class Basis& basis);
  Change cut_numbered(const Vector& row, int number, int start, Watch& watch);
  Plan plan(const Vector& row, int start, Watch& watch);
  Change apply(Plan& plan, int number);
  bool classify(int id, const Vector& row);
  int allocate();

  int size_;
  double tolerance_;
  int rows_ = 0, visit_ = 0;
  std::size_t entries_ = 0;  // In all the nodes' lists.
  Vector points_;
  std::vector<Node> nodes_;
  std::vector<Mark> marks_;
  Indices free_;
};

}  // namespace bensonqc
