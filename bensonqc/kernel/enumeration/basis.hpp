// The simplicial cone of independent rows.
#pragma once

#include <vector>

#include "halfspace.hpp"

namespace bensonqc {

// Chooses `size` independent normals and inverts them, by Gauss-Jordan elimination with complete
// pivoting. It keeps its storage between calls.
class Basis {
 public:
  explicit Basis(int size) : size_(size), chosen_(size), edges_(size * size) {}

  // Each row starts with a normal of `size` entries. False if they do not span the space.
  bool factor(const std::vector<const double*>& rows) {
    const int count = static_cast<int>(rows.size());
    // Line k holds the rate at which edge k changes each row's slack, and then edge k itself.
    const int width = count + size_;
    table_.assign(size_ * width, 0.0);
    for (int k = 0; k < size_; ++k) {
      for (int r = 0; r < count; ++r) table_[k * width + r] = rows[r][k];
      table_[k * width + count + k] = 1;
    }
    for (int step = 0; step < size_; ++step) {
      int line = step, row = 0;
      double most = 0;
      for (int k = step; k < size_; ++k) {
        for (int r = 0; r < count; ++r) {
          const double entry = std::abs(table_[k * width + r]);
          if (entry > most) most = entry, line = k, row = r;
        }
      }
      if (most <= kSingular) return false;
      eliminate(step, line, row, width);
    }
    for (int k = 0; k < size_; ++k) {
      const double* edge = &table_[k * width + count];
      const double unit = 1 / largest(edge, size_);
      for (int i = 0; i < size_; ++i) edges_[k * size_ + i] = edge[i] * unit;
    }
    return true;
  }

  // The position among the rows of the k-th chosen one.
  int chosen(int k) const { return chosen_[k]; }

  // The direction that leaves the k-th chosen row and stays on the others.
  const double* edge(int k) const { return &edges_[k * size_]; }

 private:
  static constexpr double kSingular = 1e-14;

  void eliminate(int step, int line, int row, int width) {
    double* pivot = &table_[step * width];
    if (line != step) std::swap_ranges(pivot, pivot + width, &table_[line * width]);
    const double unit = 1 / pivot[row];
    for (int j = 0; j < width; ++j) pivot[j] *= unit;
    pivot[row] = 1;
    for (int k = 0; k < size_; ++k) {
      double* other = &table_[k * width];
      const double factor = other[row];
      if (k == step || factor == 0) continue;
      for (int j = 0; j < width; ++j) other[j] -= factor * pivot[j];
    }
    chosen_[step] = row;
  }

  int size_;
  std::vector<int> chosen_;
  Vector edges_, table_;
};

}  // namespace bensonqc
