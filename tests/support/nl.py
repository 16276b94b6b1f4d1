"""One small model as .nl text, and the same records in binary."""

import re
import struct

NL = """\
g3 1 1 0	# min x y + e - 2 z, with e = 3 x + y^2;  e + z <= 9;  x + y >= 1
 3 2 1 0 0	# variables, rows, objectives, ranges, equations
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 1 0 0 0	# z is whole
 5 3
 0 0
 1 0 0 0 0
S0 1 priority
2 7
S4 1 scale
0 0.5
V3 1 0
0 3
o5
v1
n2
C0
v3
C1
n0
O0 0
o0
o2
v0
v1
v3
d1
0 1.5
x2
0 1
1 0.5
r
1 9
2 1
b
0 0 2
0 -1 2
0 0 10
k2
2
4
J0 3
0 0
1 0
2 1
J1 2
0 1
1 1
G0 3
0 0
1 0
2 -2
"""
MINIMUM = -15.0
"""z = 8 leaves e <= 1, and so only x = 0, y = 1. With z <= 7 the objective is at least -13."""

_FIELDS = {"C": "i", "O": "ii", "V": "iii", "J": "ii", "G": "ii", "n": "d", "s": "h", "S": "iis"}


def in_binary(text, order="<"):
    """By the layout of Gay's "Writing .nl Files": the same fields, without the white space."""
    lines = re.sub(r"\s*#.*", "", text).splitlines()
    lines[5] = f" 0 0 {1 if order == '<' else 2} 1"
    data, segment = ("b" + "\n".join(lines[:10])[1:] + "\n").encode(), ""
    for line in lines[10:]:
        has_letter = line[0].isalpha() or segment in ("r", "b")
        letter, words = (line[0], line[1:].split()) if has_letter else ("", line.split())
        if letter.isalpha():
            segment, kinds = line[:2] if letter == "S" else letter, _FIELDS.get(letter, "i")
        else:
            kinds = "dd" if letter else "ii" if segment == "S0" else "id"
        data += letter.encode()
        for kind, word in zip(kinds, words, strict=False):
            if kind == "s":
                data += struct.pack(f"{order}i", len(word)) + word.encode()
            else:
                data += struct.pack(order + kind, float(word) if kind == "d" else int(word))
    return data


def with_objective(expression, n=2):
    """A model in n variables from 0.5 to 2, whose objective has these records."""
    header = f"g3 1 1 0\n {n} 0 1 0 0\n 0 1\n 0 0\n 0 {n} 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n"
    records = "\n".join(expression.split())
    return f"{header} 0 0 0 0 0\nO0 0\n{records}\nb\n" + "0 0.5 2\n" * n
