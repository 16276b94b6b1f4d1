#include "facet.hpp"

#include <algorithm>
#include <cstdint>

namespace bensonqc {
namespace {

using Word = std::uint64_t;
using ActiveSets = std::vector<const Indices*>;

// The finaliser of SplitMix64. The sum of these over a set is the set's hash.
Word mix(int row) {
  Word z = (static_cast<Word>(row) + 1) * 0x9e3779b97f4a7c15u;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
  return z ^ (z >> 31);
}

bool differ_in_one(const Indices& a, const Indices& b) {
  std::size_t i = 0, j = 0, common = 0;
  while (i < a.size() && j < b.size()) {
    const int x = a[i], y = b[j];
    common += x == y, i += x <= y, j += y <= x;
  }
  return common + 1 == a.size();
}

// Two simple vertices are adjacent when they share all their rows but one.
void join_simple(const ActiveSets& active, const Indices& simple, int dimension,
                 std::vector<Edge>& edges, Watch& watch, std::size_t bytes) {
  struct Slot {
    std::uint32_t tag;
    int vertex = -1;
  };
  std::size_t capacity = 16;
  while (capacity < simple.size() * dimension * 3 / 2) capacity *= 2;
  std::vector<Slot> table(capacity);
  for (int vertex : simple) {
    watch.tick(bytes + capacity * sizeof(Slot));
    Word whole = 0;
    for (int row : *active[vertex]) whole += mix(row);
    for (int row : *active[vertex]) {
      const Word hash = whole - mix(row);
      const auto tag = static_cast<std::uint32_t>(hash >> 32);
      std::size_t at = hash & (capacity - 1);
      bool joined = false;
      for (; !joined && table[at].vertex >= 0; at = (at + 1) & (capacity - 1)) {
        joined = table[at].tag == tag && differ_in_one(*active[vertex], *active[table[at].vertex]);
        if (joined) edges.emplace_back(table[at].vertex, vertex);
      }
      if (!joined) table[at] = {tag, vertex};
    }
  }
}

// The combinatorial test (Fukuda and Prodon, "Double description method revisited"): two vertices
// are adjacent when no third lies on all the rows that they share.
class DegenerateJoiner {
 public:
  DegenerateJoiner(const ActiveSets& active, int dimension)
      : active_(active), needed_(dimension - 1), shared_(active.size(), 0) {
    int rows = 0;
    for (const Indices* set : active) rows = std::max(rows, set->empty() ? 0 : set->back() + 1);
    start_.assign(rows + 2, 0);
    for (const Indices* set : active) {
      for (int row : *set) ++start_[row + 2];
    }
    for (int row = 0; row < rows; ++row) start_[row + 2] += start_[row + 1];
    members_.resize(start_.back());
    for (int vertex = 0; vertex < static_cast<int>(active.size()); ++vertex) {
      for (int row : *active[vertex]) members_[start_[row + 1]++] = vertex;
    }
    position_.assign(rows, -1);
  }

  const Indices& neighbours(int vertex) {
    find_candidates(vertex);
    mark_shared_rows(vertex);
    keep_maximal();
    return neighbours_;
  }

 private:
  // The vertices that share enough rows with `vertex`, those that share most first.
  void find_candidates(int vertex) {
    std::fill(shared_.begin(), shared_.end(), 0);
    for (int row : *active_[vertex]) {
      for (int at = start_[row]; at < start_[row + 1]; ++at) ++shared_[members_[at]];
    }
    candidates_.clear();
    for (int other = 0; other < static_cast<int>(shared_.size()); ++other) {
      if (shared_[other] >= needed_ && other != vertex) candidates_.push_back(other);
    }
    std::stable_sort(candidates_.begin(), candidates_.end(),
                     [this](int a, int b) { return shared_[a] > shared_[b]; });
  }

  // For each candidate, one bit per row of `vertex`.
  void mark_shared_rows(int vertex) {
    const Indices& own = *active_[vertex];
    words_ = own.size() / 64 + 1;
    masks_.assign(candidates_.size() * words_, 0);
    for (int k = 0; k < static_cast<int>(own.size()); ++k) position_[own[k]] = k;
    for (std::size_t c = 0; c < candidates_.size(); ++c) {
      for (int row : *active_[candidates_[c]]) {
        if (const int k = position_[row]; k >= 0) masks_[c * words_ + k / 64] |= Word{1} << k % 64;
      }
    }
    for (int row : own) position_[row] = -1;
  }

  void keep_maximal() {
    maximal_.clear();
    neighbours_.clear();
    for (std::size_t c = 0; c < candidates_.size(); ++c) {
      const auto holder = std::find_if(maximal_.begin(), maximal_.end(),
                                       [&](std::size_t m) { return contains(m, c); });
      if (holder == maximal_.end()) {
        maximal_.push_back(c);
        neighbours_.push_back(candidates_[c]);
      } else if (shared_[candidates_[*holder]] == shared_[candidates_[c]]) {
        neighbours_[holder - maximal_.begin()] = -1;  // The shared face is larger than an edge.
      }
    }
    neighbours_.erase(std::remove(neighbours_.begin(), neighbours_.end(), -1), neighbours_.end());
  }

  bool contains(std::size_t outer, std::size_t inner) const {
    for (std::size_t w = 0; w < words_; ++w) {
      if (masks_[inner * words_ + w] & ~masks_[outer * words_ + w]) return false;
    }
    return true;
  }

  const ActiveSets& active_;
  int needed_;
  Indices start_, members_;  // The vertices on each row.
  Indices shared_, position_, candidates_, neighbours_;
  std::vector<std::size_t> maximal_;
  std::vector<Word> masks_;
  std::size_t words_ = 1;
};

}  // namespace

std::vector<Edge> facet_edges(const ActiveSets& active, int dimension, Watch& watch,
                              std::size_t bytes) {
  std::vector<Edge> edges;
  if (dimension < 1) return edges;
  const auto is_simple = [&](int v) { return static_cast<int>(active[v]->size()) == dimension; };
  Indices simple, degenerate;
  for (int v = 0; v < static_cast<int>(active.size()); ++v) {
    (is_simple(v) ? simple : degenerate).push_back(v);
  }
  join_simple(active, simple, dimension, edges, watch, bytes);
  if (degenerate.empty()) return edges;

  DegenerateJoiner joiner(active, dimension);
  for (int vertex : degenerate) {
    watch.tick(bytes + edges.size() * sizeof(Edge));
    for (int other : joiner.neighbours(vertex)) {
      if (other > vertex || is_simple(other)) edges.emplace_back(vertex, other);
    }
  }
  return edges;
}

}  // namespace bensonqc
