// Build the eta file of a basis anew. Rows that depend on the others give way to bounds.

#include "tree/row_simplex.hpp"

namespace bensonqc::tree {
namespace {

constexpr double kSingular = 1e-10, kThreshold = 0.1;

}  // namespace

void RowSimplex::invert() {
  std::vector<int> active;
  for (int slot = 0; slot < n_; ++slot) {
    const int c = std::exchange(holders_[slot], slot);
    if (c < n_) continue;
    if (rows_[c - n_].entries.empty()) {
      sides_[c] = kInactive;
    } else {
      active.push_back(c - n_);
    }
  }
  inverse_.clear();
  std::vector<Entry> first, last;  // rows, each with the column that it pivots on
  order_for_inversion(active, first, last);
  const auto take = [&](const Entry& pivot) {
    const int slot = static_cast<int>(pivot.value);
    inverse_.replace(slot, rows_[pivot.index].entries);
    holders_[slot] = n_ + pivot.index;
  };
  std::for_each(first.begin(), first.end(), take);
  const int first_eta = inverse_.size();
  for (const int i : active) eliminate(i, first_eta);
  std::for_each(last.rbegin(), last.rend(), take);
  for (int j = 0; j < n_; ++j) {
    if (holders_[j] == j && sides_[j] == kInactive) sides_[j] = kAtZero;
  }
  is_stale_ = false, updates_ = 0;
  work += 2 * n_ + 4 * inverse_.nonzeros();
}

// Peels off the triangular parts, which need no elimination, and leaves the rest in `active`.
// Then counts_ is positive for the columns that are left to pivot on.
void RowSimplex::order_for_inversion(std::vector<int>& active, std::vector<Entry>& first,
                                     std::vector<Entry>& last) {
  const int m = static_cast<int>(active.size());
  counts_.assign(n_, 0), sums_.assign(n_, 0);
  const auto each_open = [&](int k, auto visit) {
    for (const auto& [j, a] : rows_[active[k]].entries) {
      if (sides_[j] == kInactive && counts_[j] >= 0) visit(j, a);
    }
  };
  for (int k = 0; k < m; ++k) each_open(k, [&](int j, double) { ++counts_[j], sums_[j] += k; });
  std::vector<char> is_done(m, false);
  const auto peel = [&](int k, int column, double a, std::vector<Entry>& order) {
    if (std::abs(a) * units[column] <= 1e-3 * kSingular * norms_[n_ + active[k]]) return false;
    order.push_back({active[k], static_cast<double>(column)});
    counts_[column] = -1, is_done[k] = true;
    each_open(k, [&](int j, double) { --counts_[j], sums_[j] -= k; });
    return true;
  };
  std::vector<int> singles;
  for (int j = 0; j < n_; ++j) {
    if (counts_[j] == 1) singles.push_back(j);
  }
  while (!singles.empty()) {
    const int column = singles.back(), k = sums_[column];
    singles.pop_back();
    if (counts_[column] != 1) continue;
    double pivot = 0;
    each_open(k, [&](int j, double a) { pivot = j == column ? a : pivot; });
    if (!peel(k, column, pivot, first)) continue;
    each_open(k, [&](int j, double) {
      if (counts_[j] == 1) singles.push_back(j);
    });
  }
  std::vector<std::pair<int, int>> rest;  // the number of open entries, and the row
  for (bool has_peeled = true; std::exchange(has_peeled, false);) {
    rest.clear();
    for (int k = 0; k < m; ++k) {
      if (is_done[k]) continue;
      int count = 0;
      Entry only{};
      each_open(k, [&](int j, double a) { ++count, only = {j, a}; });
      if (count == 1 && peel(k, only.index, only.value, last)) {
        has_peeled = true;
      } else {
        rest.emplace_back(count, active[k]);
      }
    }
  }
  std::sort(rest.begin(), rest.end());
  active.clear();
  for (const auto& [count, i] : rest) active.push_back(i);
}

// Gives row i the slot of a column that few rows have, among its large entries.
void RowSimplex::eliminate(int i, int first_eta) {
  if (watch) watch->tick(0);
  std::fill(alpha_.begin(), alpha_.end(), 0.0);
  for (const auto& [j, a] : rows_[i].entries) alpha_[j] = a;
  inverse_.expand(alpha_, first_eta);
  packed_.clear();
  double largest = 0;
  for (int j = 0; j < n_; ++j) {
    if (alpha_[j] == 0) continue;
    packed_.push_back({j, alpha_[j]});
    if (counts_[j] > 0) largest = std::max(largest, std::abs(alpha_[j]) * units[j]);
  }
  work += 2 * n_ + packed_.size() * (inverse_.size() - first_eta) / 2;
  if (largest <= kSingular * norms_[n_ + i]) {
    sides_[n_ + i] = kInactive;
    return;
  }
  int slot = -1;
  for (const auto& [j, a] : packed_) {
    const bool is_stable = counts_[j] > 0 && std::abs(a) * units[j] >= kThreshold * largest;
    if (is_stable && (slot < 0 || counts_[j] < counts_[slot])) slot = j;
  }
  inverse_.replace(slot, packed_);
  holders_[slot] = n_ + i, counts_[slot] = -1;
}

}  // namespace bensonqc::tree
