"""The local methods: the convex-concave procedure, and block descent for multi-convex models."""

from bensonqc.cvx.local.blocks import fix, is_multiconvex, minimal_sets, multiconvex_refusal
from bensonqc.cvx.local.ccp import solve_ccp
from bensonqc.cvx.local.convex_concave import convex_concave_refusal, is_convex_concave
from bensonqc.cvx.local.multiconvex import solve_multiconvex

__all__ = [
    "convex_concave_refusal",
    "fix",
    "is_convex_concave",
    "is_multiconvex",
    "minimal_sets",
    "multiconvex_refusal",
    "solve_ccp",
    "solve_multiconvex",
]
