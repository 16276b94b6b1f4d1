// The edges among the vertices of a new facet, from their active sets alone.
#pragma once

#include <utility>
#include <vector>

#include "watch.hpp"

namespace bensonqc {

using Indices = std::vector<int>;  // Sorted, where they are an active set.
using Edge = std::pair<int, int>;

// `active[i]` holds the rows that vertex i lies on, without the facet's own. In a facet of
// dimension `dimension`, a simple vertex has just that many. Each edge is returned once.
std::vector<Edge> facet_edges(const std::vector<const Indices*>& active, int dimension,
                              Watch& watch, std::size_t bytes);

}  // namespace bensonqc
