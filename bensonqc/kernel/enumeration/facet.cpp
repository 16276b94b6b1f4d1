#include "enumeration/facet.hpp"

#include <algorithm>
#include <cstdint>

#include "enumeration/sharing.hpp"

namespace bensonqc {
namespace {

// A tree pays off where the average pair of vertices shares this many rows for each word of a set.
constexpr double kCrowded = 0.5;
constexpr std::size_t kFewVertices = 32;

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

// Whether one of the masks from `begin` to `end` holds all the bits of `inner`.
bool is_covered(const Word* inner, const Word* begin, const Word* end, std::size_t words) {
  if (words == 1) return std::any_of(begin, end, [bits = *inner](Word m) { return !(bits & ~m); });
  for (const Word* mask = begin; mask != end; mask += words) {
    Word outside = 0;
    for (std::size_t w = 0; w < words; ++w) outside |= inner[w] & ~mask[w];
    if (outside == 0) return true;
  }
  return false;
}

// Puts each into the bucket for how many rows it shares, and returns the most of those.
int sort_into(std::vector<Indices>& buckets, const std::vector<Sharer>& sharers) {
  int most = 0;
  for (const auto [vertex, shared] : sharers) {
    buckets[shared].push_back(vertex), most = std::max(most, shared);
  }
  return most;
}

// The combinatorial test (Fukuda and Prodon, "Double description method revisited"), for the first
// `count` vertices of the finder's order. Two are adjacent unless a neighbour of one lies on all
// the rows that they share; such a neighbour shares more, so it is found first.
template <class Finder>
void join_degenerate(Finder finder, int count, int dimension, std::size_t largest,
                     std::vector<Edge>& edges, Watch& watch, std::size_t bytes) {
  std::vector<std::vector<Sharer>> earlier(finder.order().size());
  std::vector<Sharer> sharers;
  std::vector<Indices> known(largest + 1), candidates(largest + 1);  // By how many rows they share.
  std::vector<Word> masks;                                           // Of the neighbours.
  for (int place = 0; place < count; ++place) {
    watch.tick(bytes + 3 * edges.size() * sizeof(Edge));
    const int vertex = finder.order()[place];
    sharers.clear();
    finder.find(place, dimension - 1, sharers);
    const std::size_t words = finder.words();
    masks.resize((sharers.size() + earlier[vertex].size()) * words);
    const int most = std::max(sort_into(candidates, sharers), sort_into(known, earlier[vertex]));
    earlier[vertex] = std::vector<Sharer>();

    Word* next = masks.data();
    for (int shared = most; shared >= dimension - 1; --shared) {
      const Word* end_of_larger = next;
      for (int other : known[shared]) finder.shared_rows(other, next), next += words;
      for (int other : candidates[shared]) {
        finder.shared_rows(other, next);
        if (is_covered(next, masks.data(), end_of_larger, words)) continue;
        next += words;
        edges.emplace_back(vertex, other);
        earlier[other].push_back({vertex, shared});
      }
      known[shared].clear(), candidates[shared].clear();
    }
  }
}

bool is_crowded(const std::vector<Indices>& members, std::size_t vertices) {
  double pairs = 0, rows = 0;
  for (const Indices& row : members) {
    pairs += static_cast<double>(row.size()) * row.size(), rows += row.size() > 1;
  }
  return vertices > kFewVertices && pairs > kCrowded * (1 + rows / 64) * vertices * vertices;
}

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

  std::size_t largest = 0;
  for (const Indices* set : active) largest = std::max(largest, set->size());
  const int count = static_cast<int>(degenerate.size());
  Indices order = std::move(degenerate);
  order.insert(order.end(), simple.begin(), simple.end());
  std::vector<Indices> members = members_of_rows(active, order);
  if (is_crowded(members, active.size())) {
    PatternTree tree(active, std::move(order), count, members);
    join_degenerate(std::move(tree), count, dimension, largest, edges, watch, bytes);
  } else {
    RowLists lists(active, std::move(order), std::move(members));
    join_degenerate(std::move(lists), count, dimension, largest, edges, watch, bytes);
  }
  return edges;
}

}  // namespace bensonqc
