#include "enumeration/sharing.hpp"

#include <algorithm>
#include <bitset>
#include <cstdlib>

namespace bensonqc {
namespace {

constexpr int kLeafSize = 16;
constexpr int kSampleSize = 64;  // The vertices that choose a node's split.

inline int count_shared(const Word* a, const Word* b, int words) {
  std::size_t count = 0;
  for (int w = 0; w < words; ++w) count += std::bitset<64>(a[w] & b[w]).count();
  return static_cast<int>(count);
}

// Reports places in the order. Counting bits is all its work, so it has a copy that uses the
// instruction for that, which the oldest x86 processors lack.
#if defined(__x86_64__) && defined(__GLIBC__)
__attribute__((target_clones("popcnt", "default")))
#endif
void search(const std::vector<PatternTree::Node>& nodes, const Word* unions, const Word* sets,
            std::size_t words, int place, int needed, std::vector<Sharer>& found) {
  const Word* own = sets + place * words;
  for (int at = 0, count = static_cast<int>(nodes.size()); at < count;) {
    const auto [begin, end, next] = nodes[at];
    if (end <= place || count_shared(own, unions + at * words, words) < needed) {
      at = next;
    } else if (++at == next) {
      for (int other = std::max(begin, place + 1); other < end; ++other) {
        const int shared = count_shared(own, sets + other * words, words);
        if (shared >= needed) found.push_back({other, shared});
      }
    }
  }
}

}  // namespace

std::vector<Indices> members_of_rows(const ActiveSets& active, const Indices& order) {
  int rows = 0;
  for (const Indices* set : active) rows = std::max(rows, set->empty() ? 0 : set->back() + 1);
  std::vector<Indices> members(rows);
  for (int vertex : order) {
    for (int row : *active[vertex]) members[row].push_back(vertex);
  }
  return members;
}

RowLists::RowLists(const ActiveSets& active, Indices order, std::vector<Indices> members)
    : active_(active),
      order_(std::move(order)),
      members_(std::move(members)),
      passed_(members_.size()),
      shared_(active.size()) {}

void RowLists::find(int place, int needed, std::vector<Sharer>& found) {
  own_ = active_[order_[place]];
  touched_.clear();
  for (int row : *own_) {
    for (std::size_t at = ++passed_[row]; at < members_[row].size(); ++at) {
      if (shared_[members_[row][at]]++ == 0) touched_.push_back(members_[row][at]);
    }
  }
  if (needed == 0) touched_.assign(order_.begin() + place + 1, order_.end());
  for (int other : touched_) {
    if (shared_[other] >= needed) found.push_back({other, shared_[other]});
    shared_[other] = 0;
  }
}

void RowLists::shared_rows(int other, Word* mask) const {
  std::fill_n(mask, words(), 0);
  for (int row : *active_[other]) {
    const std::size_t k = std::lower_bound(own_->begin(), own_->end(), row) - own_->begin();
    if (k < own_->size() && (*own_)[k] == row) mask[k / 64] |= Word{1} << k % 64;
  }
}

PatternTree::PatternTree(const ActiveSets& active, Indices order, int front,
                         const std::vector<Indices>& members)
    : order_(std::move(order)) {
  const auto is_shared = [](const Indices& row) { return row.size() > 1; };
  words_ = static_cast<int>(std::count_if(members.begin(), members.end(), is_shared) / 64 + 1);
  sets_.resize(active.size() * words_);
  std::size_t bit = 0;
  for (const Indices& row : members) {
    if (!is_shared(row)) continue;
    for (std::size_t vertex : row) sets_[vertex * words_ + bit / 64] |= Word{1} << bit % 64;
    ++bit;
  }
  grow(0, front);
  grow(front, static_cast<int>(order_.size()));
  for (int vertex : order_) {
    ordered_sets_.insert(ordered_sets_.end(), set_of(vertex), set_of(vertex) + words_);
  }
}

void PatternTree::grow(int begin, int end) {
  const std::size_t node = nodes_.size();
  nodes_.push_back({begin, end, 0});
  unions_.resize(unions_.size() + words_);
  for (int place = begin; place < end; ++place) {
    for (int w = 0; w < words_; ++w) unions_[node * words_ + w] |= set_of(order_[place])[w];
  }
  if (end - begin > kLeafSize) {
    const int bit = evenest_bit(begin, end);
    const auto has_bit = [&](int vertex) { return set_of(vertex)[bit / 64] >> bit % 64 & 1; };
    const auto first = order_.begin();
    int middle = static_cast<int>(std::partition(first + begin, first + end, has_bit) - first);
    if (std::min(middle - begin, end - middle) <= (end - begin) / kSampleSize) {
      middle = (begin + end) / 2;  // Keeps the tree shallow where no row splits it well.
    }
    grow(begin, middle);
    grow(middle, end);
  }
  nodes_[node].next = static_cast<int>(nodes_.size());
}

int PatternTree::evenest_bit(int begin, int end) const {
  Indices balance(64 * words_);
  for (int place = begin; place < end; place += 1 + (end - begin) / kSampleSize) {
    const Word* set = set_of(order_[place]);
    for (int bit = 0; bit < 64 * words_; ++bit)
      balance[bit] += set[bit / 64] >> bit % 64 & 1 ? 1 : -1;
  }
  const auto is_evener = [](int a, int b) { return std::abs(a) < std::abs(b); };
  return static_cast<int>(std::min_element(balance.begin(), balance.end(), is_evener) -
                          balance.begin());
}

void PatternTree::find(int place, int needed, std::vector<Sharer>& found) {
  own_ = set_of(order_[place]);
  search(nodes_, unions_.data(), ordered_sets_.data(), words_, place, needed, found);
  for (Sharer& sharer : found) sharer.vertex = order_[sharer.vertex];
}

}  // namespace bensonqc
