#include "bindings.hpp"

#include <climits>

#include "qp/active_set.hpp"

namespace bensonqc {
namespace {

void require(bool condition) {
  if (!condition) throw nb::value_error("the arrays of a QP do not fit together");
}

}  // namespace

void bind_active_set(nb::module_& module) {
  nb::class_<ActiveSet>(module, "ActiveSet")
      .def("__init__",
           [](ActiveSet* self, MatrixIn hessian, MatrixIn A, VectorIn low, VectorIn high,
              VectorIn start) {
             const std::size_t n = start.size(), count = n + A.shape(0);
             require(n > 0 && hessian.shape(0) == n && hessian.shape(1) == n && A.shape(1) == n);
             require(low.size() == count && high.size() == count && count * n <= INT_MAX);
             for (std::size_t j = 0; j < n; ++j) require(low(j) <= high(j));
             new (self) ActiveSet(to_vector(hessian), to_vector(A), to_vector(low), to_vector(high),
                                  start.data(), static_cast<int>(n));
           })
      .def("minimize", [](ActiveSet& self, VectorIn costs, nb::handle poll) -> nb::object {
        const std::size_t n = self.n(), count = self.values().size();
        require(costs.size() == n);
        Watch watch = python_watch(poll);
        bool is_solved;
        {
          nb::gil_scoped_release release;
          is_solved = self.minimize(costs.data(), watch);
        }
        if (!is_solved) return nb::none();
        return nb::make_tuple(to_numpy(self.values(), {n}), to_numpy(self.multipliers(), {count}),
                              to_numpy(self.sides(), {count}));
      });
}

}  // namespace bensonqc
