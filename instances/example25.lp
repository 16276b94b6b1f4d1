\ Example 25 of Ciripoi, Löhne and Weißing at q = 5, n = 10: min -|y|^2 with y = P x over the
\ cube, where P[i, j] = floor(q sin((j - 1) q + i)).

Minimize
 f: [ - 2 y1^2 - 2 y2^2 - 2 y3^2 - 2 y4^2 - 2 y5^2 ] / 2
Subject To
 image1: + 4 x1 - 2 x2 - 5 x3 - 2 x4 + 4 x5 + 3 x6 - 3 x7 - 5 x8 - 1 x9 + 4 x10 - y1 = 0
 image2: + 4 x1 + 3 x2 - 3 x3 - 5 x4 - 1 x5 + 4 x6 + 2 x7 - 4 x8 - 5 x9 - y2 = 0
 image3: + 4 x2 + 2 x3 - 4 x4 - 5 x5 + 1 x6 + 4 x7 + 1 x8 - 5 x9 - 4 x10 - y3 = 0
 image4: - 4 x1 + 2 x2 + 4 x3 - 5 x5 - 4 x6 + 2 x7 + 4 x8 - 5 x10 - y4 = 0
 image5: - 5 x1 - 3 x2 + 3 x3 + 4 x4 - 1 x5 - 5 x6 - 3 x7 + 3 x8 + 4 x9 - 2 x10 - y5 = 0
Bounds
 -1 <= x1 <= 1
 -1 <= x2 <= 1
 -1 <= x3 <= 1
 -1 <= x4 <= 1
 -1 <= x5 <= 1
 -1 <= x6 <= 1
 -1 <= x7 <= 1
 -1 <= x8 <= 1
 -1 <= x9 <= 1
 -1 <= x10 <= 1
 y1 free
 y2 free
 y3 free
 y4 free
 y5 free
End
