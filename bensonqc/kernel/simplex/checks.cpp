// The sums behind the proof of an LP's answer, whichever solver gave it. `solvers/duality.py` says
// what each means.
#include <cstdint>
#include <limits>

#include "bindings.hpp"
#include "simplex/arguments.hpp"

namespace bensonqc {
namespace {

class RowChecks {
 public:
  RowChecks(SparseLines rows, std::size_t n, double rounding, double noise)
      : rows_(std::move(rows)), m_(rows_.count()), n_(n), rounding_(rounding), noise_(noise) {}

  // Whether no row is broken by more than `tolerance` of the size of its terms.
  bool holds(VectorIn x, VectorIn row_low, VectorIn row_high, double tolerance) const {
    require(x.size() == n_ && row_low.size() == m_ && row_high.size() == m_);
    for (std::size_t i = 0; i < m_; ++i) {
      const double value = activity(i, x.data());
      if (row_low(i) <= value && value <= row_high(i)) continue;
      double size = 0;
      each_entry(i, [&](int j, double entry) { size += std::abs(entry * x(j)); });
      if (!(std::max(row_low(i) - value, value - row_high(i)) <= tolerance * size)) return false;
    }
    return true;
  }

  Vector reduced_costs(VectorIn costs, VectorIn sizes, VectorIn multipliers, VectorIn low,
                       VectorIn high) const {
    require(costs.size() == n_ && sizes.size() == n_ && multipliers.size() == m_);
    require(low.size() == n_ && high.size() == n_);
    Vector reduced = to_vector(costs), terms(n_);
    for (std::size_t i = 0; i < m_; ++i) {
      if (multipliers(i) == 0) continue;
      each_entry(i, [&, factor = multipliers(i)](int j, double entry) {
        reduced[j] -= factor * entry, terms[j] += std::abs(factor * entry);
      });
    }
    // Nearly parallel rows make the terms huge, so they may excuse little more than the costs do.
    // A cost that the multipliers do not balance, such as an unused penalty, excuses nothing.
    double most = 0;
    for (std::size_t j = 0; j < n_; ++j) {
      if (std::abs(reduced[j]) <= sizes(j) / 2) most = std::max(most, sizes(j));
    }
    for (std::size_t j = 0; j < n_; ++j) {
      double noise = noise_ * (sizes(j) + std::min(terms[j], most)) + rounding_ * terms[j];
      if (std::isinf(reduced[j] > 0 ? low(j) : high(j))) noise += rounding_ * most;
      if (std::abs(reduced[j]) <= noise) reduced[j] = 0;
    }
    return reduced;
  }

  double gap(VectorIn costs, VectorIn sizes, VectorIn multipliers, VectorIn low, VectorIn high,
             VectorIn row_low, VectorIn row_high, VectorIn x) const {
    require(x.size() == n_ && row_low.size() == m_ && row_high.size() == m_);
    const Vector reduced = reduced_costs(costs, sizes, multipliers, low, high);
    double sum = 0;
    for (std::size_t i = 0; i < m_; ++i) {
      const double factor = multipliers(i), side = factor > 0 ? row_low(i) : row_high(i);
      if (factor != 0) sum += factor * (activity(i, x.data()) - side);
    }
    for (std::size_t j = 0; j < n_; ++j) {
      if (reduced[j] != 0) sum += reduced[j] * (x(j) - (reduced[j] > 0 ? low(j) : high(j)));
    }
    return std::isnan(sum) ? std::numeric_limits<double>::infinity() : std::max(sum, 0.0);
  }

 private:
  template <class Visit>
  void each_entry(std::size_t row, Visit visit) const {
    for (int at = rows_.starts[row]; at < rows_.starts[row + 1]; ++at) {
      visit(rows_.indices[at], rows_.values[at]);
    }
  }

  // In four sums, so that each addition need not wait for the last.
  double activity(std::size_t row, const double* x) const {
    double sums[4] = {};
    int at = rows_.starts[row];
    const int end = rows_.starts[row + 1];
    for (; at + 4 <= end; at += 4) {
      for (int k = 0; k < 4; ++k) sums[k] += rows_.values[at + k] * x[rows_.indices[at + k]];
    }
    for (; at < end; ++at) sums[0] += rows_.values[at] * x[rows_.indices[at]];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

  SparseLines rows_;
  std::size_t m_, n_;
  double rounding_, noise_;
};

// x may hold several points, one after the other. `noise_of` gives the noise of an entry.
template <class Noise>
auto snap(VectorIn x, VectorIn low, VectorIn high, Noise noise_of) {
  const std::size_t n = low.size();
  require(high.size() == n && (n ? x.size() % n == 0 : x.size() == 0));
  Vector snapped = to_vector(x);
  for (std::size_t first = 0; first < x.size(); first += n) {
    for (std::size_t j = 0; j < n; ++j) {
      double& value = snapped[first + j];
      const double noise = noise_of(j);
      if (std::abs(value) <= noise) value = 0;
      if (value - low(j) <= noise) value = low(j);
      if (high(j) - value <= noise) value = high(j);
    }
  }
  return to_numpy(std::move(snapped), {x.size()});
}

auto without_noise(VectorIn values, double share) {
  Vector clean = to_vector(values);
  const double noise = share * largest(clean.data(), clean.size());
  for (double& value : clean) value = std::abs(value) <= noise ? 0 : value;
  return to_numpy(std::move(clean), {values.size()});
}

auto usable_multipliers(VectorIn duals, VectorIn row_low, VectorIn row_high) {
  require(row_low.size() == duals.size() && row_high.size() == duals.size());
  Vector usable = to_vector(duals);
  for (std::size_t i = 0; i < usable.size(); ++i) {
    if (std::isinf(usable[i] > 0 ? row_low(i) : row_high(i))) usable[i] = 0;
  }
  return to_numpy(std::move(usable), {duals.size()});
}

}  // namespace

void bind_checks(nb::module_& module) {
  module.def("usable_multipliers", &usable_multipliers).def("without_noise", &without_noise);
  module.def("snap", [](VectorIn x, VectorIn low, VectorIn high, double noise) {
    return snap(x, low, high, [=](std::size_t) { return noise; });
  });
  module.def("snap_each", [](VectorIn x, VectorIn low, VectorIn high, VectorIn noises) {
    require(noises.size() == low.size());
    return snap(x, low, high, noises.view());
  });
  nb::class_<RowChecks>(module, "RowChecks")
      .def_static("of_dense",
                  [](MatrixIn A, double rounding, double noise) {
                    return RowChecks(dense_rows(A), A.shape(1), rounding, noise);
                  })
      .def_static("of_sparse",
                  [](IndicesIn starts, IndicesIn columns, VectorIn values, std::size_t n,
                     double rounding, double noise) {
                    return RowChecks(sparse_rows(starts, columns, values, n), n, rounding, noise);
                  })
      .def("holds", &RowChecks::holds)
      .def("gap", &RowChecks::gap)
      .def("reduced_costs", [](const RowChecks& self, VectorIn costs, VectorIn sizes,
                               VectorIn multipliers, VectorIn low, VectorIn high) {
        return to_numpy(self.reduced_costs(costs, sizes, multipliers, low, high), {costs.size()});
      });
}

}  // namespace bensonqc
