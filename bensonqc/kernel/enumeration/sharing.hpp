// Two ways to find the vertices that share many rows with a given one.
//
// Both put the vertices in an order, and look only at those after the given one. `shared_rows`
// writes the rows that it shares with another as a mask of `words()` words.
#pragma once

#include <cstdint>
#include <vector>

#include "enumeration/facet.hpp"

namespace bensonqc {

using Word = std::uint64_t;
using ActiveSets = std::vector<const Indices*>;

struct Sharer {
  int vertex, shared;
};

// The vertices on each row, in the order given.
std::vector<Indices> members_of_rows(const ActiveSets& active, const Indices& order);

// Counts along the members of each row, which suits rows that hold few vertices.
class RowLists {
 public:
  RowLists(const ActiveSets& active, Indices order, std::vector<Indices> members);

  const Indices& order() const { return order_; }
  void find(int place, int needed, std::vector<Sharer>& found);
  int words() const { return static_cast<int>(own_->size() / 64 + 1); }
  void shared_rows(int other, Word* mask) const;

 private:
  const ActiveSets& active_;
  const Indices* own_ = nullptr;
  Indices order_;
  std::vector<Indices> members_;
  Indices passed_;  // Of each row, how many members have had their turn.
  Indices shared_, touched_;
};

// Holds the sets as bits, in a tree whose nodes know the union of those below them (Terzer and
// Stelling, "Accelerating the computation of elementary modes using pattern trees").
class PatternTree {
 public:
  // The first `front` vertices of `order` stay in front.
  PatternTree(const ActiveSets& active, Indices order, int front,
              const std::vector<Indices>& members);

  const Indices& order() const { return order_; }
  void find(int place, int needed, std::vector<Sharer>& found);
  int words() const { return words_; }
  void shared_rows(int other, Word* mask) const {
    for (int w = 0; w < words_; ++w) mask[w] = own_[w] & set_of(other)[w];
  }

  // The vertices from `begin` to `end` in the order. Its descendants follow it, up to `next`.
  struct Node {
    int begin, end, next;
  };

 private:
  const Word* set_of(int vertex) const { return &sets_[static_cast<std::size_t>(vertex) * words_]; }
  void grow(int begin, int end);
  int evenest_bit(int begin, int end) const;

  int words_ = 0;
  Indices order_;
  std::vector<Node> nodes_;
  std::vector<Word> sets_, ordered_sets_, unions_;
  const Word* own_ = nullptr;
};

}  // namespace bensonqc
