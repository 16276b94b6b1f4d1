#include "bindings.hpp"

NB_MODULE(_native, module) { module.doc() = "The compiled inner loops of bensonqc."; }
