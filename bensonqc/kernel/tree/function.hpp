// What the search knows of a term t = f(a, b). A function of one number ignores b.
#pragma once

#include <memory>
#include <optional>

#include "tree/interval.hpp"

namespace bensonqc::tree {

// The side of a term on which planes lie.
constexpr int kUnder = 1, kOver = -1;

struct Ranges {
  Interval t, a, b;
};

// t = a * first + b * second + constant.
struct Plane {
  double a, b, constant;

  double at(double first, double second) const { return a * first + b * second + constant; }
};

// At most two planes that depend on the box alone.
struct Planes {
  int count = 0;
  Plane planes[2];

  void add(const std::optional<Plane>& plane) {
    if (plane && std::isfinite(plane->a + plane->b + plane->constant)) planes[count++] = *plane;
  }
};

class Function {
 public:
  virtual ~Function() = default;

  // Not finite outside the domain.
  virtual double value(double a, double b) const = 0;
  // The gradient, or any of the slopes at a kink. Its constant is 0.
  virtual Plane slopes(double a, double b) const = 0;
  // Narrows each range by the others, and by the domain. Any may come out empty.
  virtual void tighten(Ranges& box) const = 0;
  virtual Planes planes(int side, const Ranges& box) const = 0;
  // A further plane that is good at (a, b), where the envelope is curved.
  virtual std::optional<Plane> tangent(int, double, double, const Ranges&) const { return {}; }
  // Whether side * f is convex on the box, so that tangents close the gap without a split.
  virtual bool is_convex(int, const Ranges&) const { return false; }
  // 1 if f never falls in an argument, -1 if it never rises, and else 0.
  virtual int trend(int argument, const Ranges& box) const = 0;
  // Whether the domain lacks the value 0 of an argument.
  virtual bool has_pole(int) const { return false; }
  // Whether the box reaches the edge of the domain in an argument.
  virtual bool is_restricted(int, const Ranges&) const { return false; }
  // A point of the range, best near `at`, where a split pays most: a pole or a kink.
  virtual std::optional<double> kink(int, Interval, double) const { return {}; }
};

using FunctionPointer = std::shared_ptr<const Function>;

FunctionPointer make_power(double exponent);
FunctionPointer make_exponential();
FunctionPointer make_logarithm();
FunctionPointer make_x_log_x();
// y^exponent + weight * y^2, for an exponent between 0 and 1 and a positive weight.
FunctionPointer make_root_plus_square(double exponent, double weight);
// Convex or concave. Its first and last pieces go on beyond the points.
FunctionPointer make_broken_line(Vector points, Vector values);

FunctionPointer make_product();
FunctionPointer make_ratio();
FunctionPointer make_larger();
FunctionPointer make_hypotenuse();

}  // namespace bensonqc::tree
