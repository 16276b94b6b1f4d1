"""Benson's algorithms for vector linear programs, and the steps that qcp shares with them."""
