#include "bindings.hpp"

namespace bensonqc {
void bind_enumeration(nb::module_& module);
}  // namespace bensonqc

NB_MODULE(_native, module) {
  module.doc() = "The compiled inner loops of bensonqc.";
  bensonqc::bind_enumeration(module);
}
