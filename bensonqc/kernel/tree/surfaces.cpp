// The functions of two numbers.

#include "tree/function.hpp"

namespace bensonqc::tree {
namespace {

int sign_of(Interval range) { return range.low >= 0 ? 1 : range.high <= 0 ? -1 : 0; }

// The u in `within` that have u * v in `product`, for some v.
Interval factor(Interval product, Interval v, Interval within) {
  return product.least_size() == 0 && v.least_size() == 0 ? within : quotient(product, v, within);
}

// The planes are those of McCormick, "Computability of global solutions to factorable nonconvex
// programs": (a - corner) (b - corner) has one sign on the box.
class Product final : public Function {
 public:
  double value(double a, double b) const override { return a * b; }
  Plane slopes(double a, double b) const override { return {b, a, 0}; }
  int trend(int argument, const Ranges& box) const override {
    return sign_of(argument ? box.a : box.b);
  }

  void tighten(Ranges& box) const override {
    box.t = meet(box.t, box.a * box.b);
    if (box.t.empty()) return;
    box.a = factor(box.t, box.b, box.a);
    if (!box.a.empty()) box.b = factor(box.t, box.a, box.b);
  }

  Planes planes(int side, const Ranges& box) const override {
    Planes found;
    const auto through = [&](double a, double b) {
      found.add(Plane{b, a, -a * b - side * kRounding * std::abs(a * b)});
    };
    if (box.a.width() == 0 || box.b.width() == 0) {
      through(box.a.nearest(0), box.b.nearest(0));
    } else {
      for (const int way : {1, -1}) through(box.a.end(way), box.b.end(side * way));
    }
    return found;
  }
};

// a = t b, without b = 0.
class Ratio final : public Function {
 public:
  double value(double a, double b) const override { return a / b; }
  Plane slopes(double a, double b) const override { return {1 / b, -a / b / b, 0}; }
  bool has_pole(int argument) const override { return argument == 1; }
  bool is_restricted(int argument, const Ranges& box) const override {
    return argument == 1 && box.b.least_size() == 0;
  }
  int trend(int argument, const Ranges& box) const override {
    return argument ? -sign_of(box.a) * !box.b.surrounds(0) : sign_of(box.b);
  }
  std::optional<double> kink(int argument, Interval range, double) const override {
    if (argument == 1 && range.surrounds(0)) return 0.0;
    return {};
  }

  void tighten(Ranges& box) const override {
    box.t = quotient(box.a, box.b, box.t);
    if (box.t.empty()) return;
    box.a = meet(box.a, box.t * box.b);
    if (!box.a.empty()) box.b = factor(box.a, box.t, box.b);
  }

  Planes planes(int side, const Ranges& box) const override {
    Planes found;
    const int sign = sign_of(box.b);
    if (box.b.width() == 0) {
      found.add(Plane{1 / box.b.low, 0, 0});
    } else if (sign) {
      for (const int way : {1, -1}) {
        const double b = box.b.end(way), t = box.t.end(-side * sign * way);
        if (std::isfinite(b))
          found.add(Plane{1 / b, -t / b, t - side * 4 * kRounding * std::abs(t)});
      }
    }
    return found;
  }

  // Of the convex function under |a / b| by Zamora and Grossmann, "A branch and contract algorithm
  // for problems with concave univariate, bilinear and linear fractional terms".
  std::optional<Plane> tangent(int side, double a, double b, const Ranges& box) const override {
    const int above = sign_of(box.a), below = sign_of(box.b);
    if (above * below != side || !box.a.finite() || !(below * b > 0)) return {};
    const double low = std::sqrt(box.a.least_size()), high = std::sqrt(box.a.size());
    const double root = (above * box.a.nearest(a) + low * high) / (low + high) / std::abs(b);
    const double rate = 2 * root / (low + high);
    const double error = 8 * kRounding * (rate * high * high + root * root * std::abs(b));
    if (!std::isfinite(error)) return {};
    return Plane{side * above * rate, -side * below * root * root,
                 side * (rate * low * high - error)};
  }
};

// A convex function, which is largest at the corners of a box.
class ConvexSurface : public Function {
 public:
  bool is_convex(int side, const Ranges&) const final { return side == kUnder; }

  std::optional<Plane> tangent(int side, double a, double b, const Ranges&) const final {
    if (side != kUnder) return {};
    return slopes(a, b);  // Both functions are homogeneous.
  }

 protected:
  // Through three corners each.
  Planes roof(const Ranges& box) const {
    Planes found;
    if (!box.a.finite() || !box.b.finite()) return found;
    const auto f = [&](int a, int b) { return value(box.a.end(a), box.b.end(b)); };
    const int twist = f(1, 1) + f(-1, -1) <= f(1, -1) + f(-1, 1) ? 1 : -1;
    for (const int a : {1, -1}) {
      const int b = a * twist;
      Plane plane{box.a.width() > 0 ? (f(-1, b) - f(1, b)) / box.a.width() : 0.0,
                  box.b.width() > 0 ? (f(a, -1) - f(a, 1)) / box.b.width() : 0.0, 0};
      double highest = -kInfinity;
      for (const int u : {1, -1}) {
        for (const int v : {1, -1}) {
          const double first = box.a.end(u), second = box.b.end(v);
          const double error = 4 * kRounding * (std::abs(first) + std::abs(second));
          highest = std::max(highest, f(u, v) - plane.at(first, second) + error);
        }
      }
      plane.constant = highest;
      found.add(plane);
    }
    return found;
  }
};

class Larger final : public ConvexSurface {
 public:
  double value(double a, double b) const override { return std::isnan(b) ? b : std::max(a, b); }
  Plane slopes(double a, double b) const override { return {1.0 * (a >= b), 1.0 * (a < b), 0}; }
  int trend(int, const Ranges&) const override { return 1; }

  void tighten(Ranges& box) const override {
    box.t = meet(box.t, {std::max(box.a.low, box.b.low), std::max(box.a.high, box.b.high)});
    box.a = meet(box.a, {box.b.high < box.t.low ? box.t.low : -kInfinity, box.t.high});
    box.b = meet(box.b, {box.a.high < box.t.low ? box.t.low : -kInfinity, box.t.high});
  }

  Planes planes(int side, const Ranges& box) const override {
    Planes found;
    if (side == kUnder || box.a.low >= box.b.high) found.add(Plane{1, 0, 0});
    if (side == kUnder || (!found.count && box.b.low >= box.a.high)) found.add(Plane{0, 1, 0});
    if (!found.count) found = roof(box);
    if (!found.count) {
      found.add(Plane{1, 1, -std::min(box.a.low, box.b.low)});
      const double lead = box.b.high - box.a.low, lag = box.a.high - box.b.low;
      found.add(lead < lag ? Plane{1, 0, lead * (1 + kRounding)}
                           : Plane{0, 1, lag * (1 + kRounding)});
    }
    return found;
  }
};

class Hypotenuse final : public ConvexSurface {
 public:
  double value(double a, double b) const override { return std::hypot(a, b); }
  Plane slopes(double a, double b) const override {
    const double length = std::hypot(a, b) * (1 + kRounding);
    return length > 0 ? Plane{a / length, b / length, 0} : Plane{0, 0, 0};
  }
  int trend(int argument, const Ranges& box) const override {
    return sign_of(argument ? box.b : box.a);
  }

  void tighten(Ranges& box) const override {
    const Interval lengths{std::hypot(box.a.least_size(), box.b.least_size()),
                           std::hypot(box.a.size(), box.b.size())};
    box.t = meet(box.t, outward(lengths));
    if (box.t.empty()) return;
    box.a = leg(box.t, box.b, box.a);
    if (!box.a.empty()) box.b = leg(box.t, box.a, box.b);
  }

  Planes planes(int side, const Ranges& box) const override {
    if (side == kOver) return roof(box);
    Planes found;
    found.add(Plane{box.a.high > 0 ? 1.0 : -1.0, 0, 0});
    found.add(Plane{0, box.b.high > 0 ? 1.0 : -1.0, 0});
    return found;
  }

 private:
  static Interval leg(Interval length, Interval other, Interval within) {
    const auto root = [](double t, double b) { return t > b ? std::sqrt((t - b) * (t + b)) : 0.0; };
    const Interval wide = outward(length);
    const Interval sizes =
        outward({root(wide.low, other.size()), root(wide.high, other.least_size())});
    return hull(meet(within, sizes), meet(within, {-sizes.high, -sizes.low}));
  }
};

}  // namespace

FunctionPointer make_product() { return std::make_shared<Product>(); }
FunctionPointer make_ratio() { return std::make_shared<Ratio>(); }
FunctionPointer make_larger() { return std::make_shared<Larger>(); }
FunctionPointer make_hypotenuse() { return std::make_shared<Hypotenuse>(); }

}  // namespace bensonqc::tree
