\ Example 23 of Ciripoi, Löhne and Weißing: min y1 - y2^2 with y = P x.

Minimize
 f: y1 + [ - 2 y2^2 ] / 2
Subject To
 image1: x1 + x2 - x3 - y1 = 0
 image2: x1      + x3 - y2 = 0
Bounds
 -1 <= x1 <= 1
 -1 <= x2
 -1 <= x3 <= 1
 y1 free
 y2 free
End
