// Half-spaces and points in homogeneous coordinates.
//
// A vertex y is (y, 1) and a direction d is (d, 0). The half-space w.y >= b is the row (w, -b),
// so that a point's slack in it is one dot product.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

namespace bensonqc {

using Vector = std::vector<double>;

// Rounding has left the enumeration without a consistent answer.
struct NumericalError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

enum class Side : signed char { kOutside = -1, kOn = 0, kInside = 1 };

inline double dot(const double* a, const double* b, int size) {
  double sum = 0;
  for (int i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

inline double largest(const double* values, int size) {
  double most = 0;
  for (int i = 0; i < size; ++i) most = std::max(most, std::abs(values[i]));
  return most;
}

// Scales a row so that its normal's largest entry is 1.
inline void normalize_row(double* row, int size) {
  const double most = largest(row, size - 1);
  if (most > 0) std::for_each(row, row + size, [most](double& entry) { entry /= most; });
}

// Scales a vertex so that its last entry is 1, and a direction so that its largest is.
inline void normalize_point(double* point, int size) {
  const double unit = point[size - 1] > 0 ? point[size - 1] : largest(point, size);
  std::for_each(point, point + size, [unit](double& entry) { entry /= unit; });
}

// The size of the terms that a slack sums, to which the tolerance is relative.
inline double slack_size(const double* row, const double* point, int size) {
  double sum = 1;
  for (int i = 0; i < size; ++i) sum += std::abs(row[i] * point[i]);
  return sum;
}

inline Side side_of(double slack, const double* row, const double* point, int size,
                    double tolerance) {
  if (std::abs(slack) <= tolerance * slack_size(row, point, size)) return Side::kOn;
  return slack > 0 ? Side::kInside : Side::kOutside;
}

// Where the edge between two points with slacks of opposite sign meets the plane.
inline void crossing(const double* a, double slack_a, const double* b, double slack_b, int size,
                     double* result) {
  for (int i = 0; i < size; ++i) result[i] = std::abs(slack_b) * a[i] + std::abs(slack_a) * b[i];
  normalize_point(result, size);
}

}  // namespace bensonqc
