"""The front ends: each checks its arguments, reduces its problem, and maps the answer back."""
