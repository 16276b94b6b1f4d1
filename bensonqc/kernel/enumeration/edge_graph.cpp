#include "enumeration/edge_graph.hpp"

#include <iterator>

#include "enumeration/basis.hpp"

namespace bensonqc {
namespace {

// What a node costs beyond its entries: two vectors with their heap blocks, and its mark.
constexpr std::size_t kNodeBytes = 112;

void insert_sorted(Indices& set, int value) {
  set.insert(std::upper_bound(set.begin(), set.end(), value), value);
}

}  // namespace

EdgeGraph::EdgeGraph(const Vector& given, int size, double tolerance, Watch& watch)
    : size_(size), tolerance_(tolerance), rows_(static_cast<int>(given.size()) / size) {
  Vector rows = given;
  std::vector<const double*> normals;
  for (int r = 0; r < rows_; ++r) {
    normalize_row(&rows[r * size], size);
    normals.push_back(&rows[r * size]);
  }
  Basis basis(size - 1);
  if (!basis.factor(normals)) throw NumericalError("the polyhedron holds a line");
  start_from_simplex(rows, basis);

  std::vector<bool> used(rows_);
  for (int k = 0; k < size - 1; ++k) used[basis.chosen(k)] = true;
  for (int r = 0; r < rows_; ++r) {
    if (!used[r]) cut_numbered(Vector(normals[r], normals[r] + size), r + 1, -1, watch);
  }
}

// One vertex and a direction per chosen row, each adjacent to all the others.
void EdgeGraph::start_from_simplex(const Vector& rows, const Basis& basis) {
  const int q = size_ - 1;
  for (int id = 0; id <= q; ++id) allocate();
  double* apex = &points_[q * size_];
  apex[q] = 1;
  for (int k = 0; k < q; ++k) {
    const double* row = &rows[basis.chosen(k) * size_];
    const double step = -row[q] / dot(row, basis.edge(k), q);
    for (int i = 0; i < q; ++i) apex[i] += step * basis.edge(k)[i];
    std::copy_n(basis.edge(k), q, &points_[k * size_]);
  }
  for (int id = 0; id <= q; ++id) {
    for (int other = 0; other <= q; ++other) {
      if (other == id) continue;
      insert_sorted(nodes_[id].active, other == q ? kAtInfinity : basis.chosen(other) + 1);
      nodes_[id].neighbours.push_back(other);
    }
    entries_ += 2 * q;
  }
}

EdgeGraph::Change EdgeGraph::cut(Vector row, int start, Watch& watch) {
  normalize_row(row.data(), size_);
  Change change = cut_numbered(row, rows_ + 1, start, watch);
  ++rows_;
  return change;
}

EdgeGraph::Change EdgeGraph::cut_numbered(const Vector& row, int number, int start, Watch& watch) {
  Plan planned = plan(row, start, watch);
  return apply(planned, number);
}

// Marks a node with its side. False if this cut has marked it already.
bool EdgeGraph::classify(int id, const Vector& row) {
  Mark& mark = marks_[id];
  if (mark.visit == visit_) return false;
  const double slack = dot(row.data(), point(id), size_);
  mark = {visit_, side_of(slack, row.data(), point(id), size_, tolerance_), slack};
  return true;
}

// The nodes that a cut removes are connected, and each node on its plane is next to one of them.
EdgeGraph::Plan EdgeGraph::plan(const Vector& row, int start, Watch& watch) {
  Plan plan;
  ++visit_;
  const auto is_outside = [&](int id) {
    const double slack = dot(row.data(), point(id), size_);
    return slack < 0 && holds(id) &&
           side_of(slack, row.data(), point(id), size_, tolerance_) == Side::kOutside;
  };
  if (holds(start) && is_outside(start)) {
    plan.outside.push_back(start);
  } else {
    for (int id = 0; id < slots(); ++id) {
      if (is_outside(id)) plan.outside.push_back(id);
    }
  }
  for (int id : plan.outside) classify(id, row);

  const auto planned_bytes = [&] {
    return bytes() + plan.crossings.size() * (kNodeBytes + 24 * size_);
  };
  for (std::size_t next = 0; next < plan.outside.size(); ++next) {
    watch.tick(planned_bytes());
    const int id = plan.outside[next];
    for (int other : neighbours(id)) {
      const bool is_new = classify(other, row);
      const Side side = marks_[other].side;
      if (side == Side::kInside) {
        Indices shared;
        shared.reserve(size_ - 1);
        std::set_intersection(active(id).begin(), active(id).end(), active(other).begin(),
                              active(other).end(), std::back_inserter(shared));
        plan.crossings.push_back({id, other, std::move(shared)});
      } else if (is_new) {
        (side == Side::kOn ? plan.on_plane : plan.outside).push_back(other);
      }
    }
  }

  std::vector<const Indices*> facet;
  for (const Crossing& crossing : plan.crossings) facet.push_back(&crossing.active);
  for (int id : plan.on_plane) facet.push_back(&active(id));
  plan.edges = facet_edges(facet, size_ - 2, watch, planned_bytes());
  return plan;
}

EdgeGraph::Change EdgeGraph::apply(Plan& plan, int number) {
  Indices facet;
  for (Crossing& edge : plan.crossings) {
    const int id = allocate();
    crossing(point(edge.outside), marks_[edge.outside].slack, point(edge.inside),
             marks_[edge.inside].slack, size_, &points_[static_cast<std::size_t>(id) * size_]);
    Indices& behind = nodes_[edge.inside].neighbours;
    *std::find(behind.begin(), behind.end(), edge.outside) = id;
    marks_[id] = {visit_, Side::kOn, 0};
    nodes_[id].active = std::move(edge.active);
    nodes_[id].neighbours.reserve(size_ - 1);
    nodes_[id].neighbours.push_back(edge.inside);
    entries_ += nodes_[id].active.size() + 1;
    facet.push_back(id);
  }
  Change change{std::move(plan.outside), facet};

  for (int id : plan.on_plane) {
    Indices& around = nodes_[id].neighbours;
    const auto is_gone = [this](int other) {
      return marks_[other].visit == visit_ && marks_[other].side == Side::kOutside;
    };
    entries_ -= around.size();
    around.erase(std::remove_if(around.begin(), around.end(), is_gone), around.end());
    entries_ += around.size();
    facet.push_back(id);
  }
  for (int id : facet) insert_sorted(nodes_[id].active, number);
  entries_ += facet.size();

  const int created = static_cast<int>(change.created.size());
  for (const auto& [a, b] : plan.edges) {
    Indices& around = nodes_[facet[a]].neighbours;
    const bool both_old = a >= created && b >= created;
    if (both_old && std::find(around.begin(), around.end(), facet[b]) != around.end()) continue;
    around.push_back(facet[b]);
    nodes_[facet[b]].neighbours.push_back(facet[a]);
    entries_ += 2;
  }
  for (int id : change.removed) {
    entries_ -= nodes_[id].active.size() + nodes_[id].neighbours.size();
    nodes_[id] = Node();
    free_.push_back(id);
  }
  return change;
}

int EdgeGraph::allocate() {
  if (free_.empty()) {
    nodes_.emplace_back();
    marks_.emplace_back();
    points_.resize(points_.size() + size_);
    return slots() - 1;
  }
  const int id = free_.back();
  free_.pop_back();
  return id;
}

Indices EdgeGraph::ids() const {
  Indices ids;
  for (int id = 0; id < slots(); ++id) {
    if (holds(id)) ids.push_back(id);
  }
  return ids;
}

std::size_t EdgeGraph::bytes() const {
  return points_.capacity() * sizeof(double) + nodes_.capacity() * kNodeBytes +
         entries_ * sizeof(int);
}

}  // namespace bensonqc
