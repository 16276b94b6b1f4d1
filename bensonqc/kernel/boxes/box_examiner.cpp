#include "boxes/box_examiner.hpp"

namespace bensonqc::boxes {
namespace {

constexpr double kShrinkThatPays = 0.3;  // of a side, for which the LP is solved again
constexpr int kMostShrinks = 16;
constexpr double kShortestReach = 1e-6;  // a narrower side gains nothing but a steep secant

template <int N>
class PortableExaminer : public Examiner, Dimension<N> {
  using Dimension<N>::q_;
  using Dimension<N>::width_;

 public:
  PortableExaminer(const std::vector<Term>& terms, CutPool& pool)
      : Dimension<N>(static_cast<int>(terms.size())), terms_(terms), lp_(q_, pool) {
    for (Lanes* v : {&slopes_, &errors_, &down_, &up_, &slack_}) v->resize(width_);
  }

  Verdict examine(Node& node, double cutoff, double* point) override {
    bool thorough = false, refactored = false;
    for (int shrinks = 0;;) {
      const double constant = draw_secants(node);
      const double bound =
          constant + lp_.solve(node.box, slopes_.data(), node.basis, cutoff - constant, thorough);
      node.box.bound = larger(bound, node.box.bound);
      if (bound >= cutoff) return {Verdict::kClosed};

      std::copy_n(lp_.point(), q_, point);
      const double value = measure_errors(node), gap = cutoff - bound;
      const double explained = sum_lanes(width_, [&](auto i) { return errors_[i]; });
      const bool accurate = lp_.converged() && value - explained - bound <= gap / 2;
      if (!accurate && !refactored) {
        node.basis.move_to_lower_corner(q_);
        refactored = true;
      } else if (value < cutoff) {
        if (thorough) return {lp_.converged() ? Verdict::kBetter : Verdict::kStuck};
        thorough = true;
      } else {
        if (!(explained >= gap / 2)) return {Verdict::kStuck};
        const Verdict split = choose_split(node);
        const double shrunk = ++shrinks <= kMostShrinks ? shrink(node, gap) : 0.0;
        if (shrunk < kShrinkThatPays && divides(split, node.box)) return split;
        if (shrunk == 0) return {Verdict::kStuck};
      }
    }
  }

 private:
  // Sets the secants' slopes, and returns their constant less its rounding.
  double draw_secants(const Node& node) {
    const double *low = node.box.low.data(), *high = node.box.high.data();
    const double *at_low = node.at_low.data(), *at_high = node.at_high.data();
    double* slopes = slopes_.data();
    return sum_lanes(width_, [&](auto i) {
      slopes[i] = high[i] > low[i] ? (at_high[i] - at_low[i]) / (high[i] - low[i]) : 0.0;
      const double run = slopes[i] * low[i];
      const double size = std::abs(at_low[i]) + std::abs(at_high[i]) + std::abs(run);
      return at_low[i] - run - rounding(q_) * size;
    });
  }

  // Sets how far each term is above its secant at the LP's point, and returns the value there.
  double measure_errors(const Node& node) {
    double value = 0;
    for (int i = 0; i < q_; ++i) {
      const double z = lp_.point()[i], low = node.box.low[i];
      const double at = z == low ? node.at_low[i] : terms_[i](z);
      errors_[i] = larger(at - node.at_low[i] - slopes_[i] * (z - low), 0.0);
      value += at;
    }
    return value;
  }

  // The term with the largest error, midway between the LP's point and the peak of that error.
  Verdict choose_split(const Node& node) const {
    const int i = larger(largest(errors_.data(), q_), 0);
    const double low = node.box.low[i], high = node.box.high[i];
    if (terms_[i].jumps_at(low)) return {Verdict::kSplit, i, low};
    return {Verdict::kSplit, i,
            (lp_.point()[i] + clamp(terms_[i].peak(slopes_[i]), low, high)) / 2};
  }

  bool divides(const Verdict& split, const Box& box) const {
    const double low = box.low[split.term];
    const bool above = split.at > low || (split.at == low && terms_[split.term].jumps_at(low));
    return above && split.at < box.high[split.term];
  }

  // Range reduction. Moving z[i] away from the LP's point raises the LP's cost at a known rate,
  // while the term's error falls no faster than its chord; the two must fit into the gap.
  // Returns the largest share that a side lost.
  double shrink(Node& node, double gap) {
    double *down = down_.data(), *up = up_.data(), *slack = slack_.data();
    lp_.reach(down, up, slack);
    const double *z = lp_.point(), *errors = errors_.data();
    double *low = node.box.low.data(), *high = node.box.high.data();
    const auto reach = [&](auto i, double room, double rate) {
      const double linear = gap * rate + slack[i], lift = errors[i] * rate;
      const double share = larger(linear - lift, 0.0) / (room - lift);
      const double far = (lift < linear ? room * share : 0.0) + slack[i] + kShortestReach;
      return room > linear ? far : kInfinity;
    };
    double *new_low = down, *new_high = up;
    each_lane(width_, [&](auto i) {
      new_low[i] = larger(z[i] - reach(i, z[i] - low[i], down[i]), low[i]);
      new_high[i] = smaller(z[i] + reach(i, high[i] - z[i], up[i]), high[i]);
    });
    double most = 0;
    for (int i = 0; i < q_; ++i) {
      if (new_low[i] == low[i] && new_high[i] == high[i]) continue;
      most = larger((new_low[i] - low[i] + (high[i] - new_high[i])) / (high[i] - low[i]), most);
      if (new_low[i] != low[i]) node.at_low[i] = terms_[i](low[i] = new_low[i]);
      if (new_high[i] != high[i]) node.at_high[i] = terms_[i](high[i] = new_high[i]);
    }
    return most;
  }

  const std::vector<Term>& terms_;
  BoxLP<N> lp_;
  Lanes slopes_, errors_, down_, up_, slack_;
};

#if defined(__GNUC__) && defined(__x86_64__)
// The same code inlined for each instruction set, so that one build suits every processor.
template <int N>
struct Avx2Examiner final : PortableExaminer<N> {
  using PortableExaminer<N>::PortableExaminer;
  [[gnu::target("avx2,fma"), gnu::flatten]] Verdict examine(Node& node, double cutoff,
                                                            double* point) override {
    return PortableExaminer<N>::examine(node, cutoff, point);
  }
};

template <int N>
struct Avx512Examiner final : PortableExaminer<N> {
  using PortableExaminer<N>::PortableExaminer;
  [[gnu::target("avx512f,avx512dq,avx512vl,fma"), gnu::flatten]] Verdict examine(
      Node& node, double cutoff, double* point) override {
    return PortableExaminer<N>::examine(node, cutoff, point);
  }
};
#endif

template <int N>
std::unique_ptr<Examiner> for_this_processor(const std::vector<Term>& terms, CutPool& pool) {
#if defined(__GNUC__) && defined(__x86_64__)
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    return std::make_unique<Avx512Examiner<N>>(terms, pool);
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return std::make_unique<Avx2Examiner<N>>(terms, pool);
  }
#endif
  return std::make_unique<PortableExaminer<N>>(terms, pool);
}

}  // namespace

// Unrolled loops are 1.6 times faster. Below 9 terms the nodes are too few for that to matter.
int fastest_dimension(int q) { return q < 9 || q > 16 ? q : q <= 12 ? 12 : 16; }

std::unique_ptr<Examiner> make_examiner(const std::vector<Term>& terms, CutPool& pool) {
  if (terms.size() == 12) return for_this_processor<12>(terms, pool);
  if (terms.size() == 16) return for_this_processor<16>(terms, pool);
  return for_this_processor<0>(terms, pool);
}

}  // namespace bensonqc::boxes
