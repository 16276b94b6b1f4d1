"""Convex programs. DAQP and Clarabel only suggest: each bound comes from checked multipliers."""
