\ Three bakeries buy a month's flour, in tonnes, from four mills. Each mill lowers its price
\ per tonne as the order grows, so the cost is concave and has several local minima.
\
\   mill      price per tonne     capacity
\   hill      520 - 0.50 order    150
\   river     480 - 0.15 order    200
\   valley    560 - 0.60 order    180
\   coast     500 - 0.30 order    120

Minimize
 cost: 520 order_hill + 480 order_river + 560 order_valley + 500 order_coast
   + [ - 1.0 order_hill^2 - 0.3 order_river^2 - 1.2 order_valley^2 - 0.6 order_coast^2 ] / 2
   \ Haulage per tonne
   + 10 hill_north   + 35 hill_centre   + 50 hill_south
   + 30 river_north  + 20 river_centre  + 35 river_south
   + 40 valley_north + 12 valley_centre + 10 valley_south
   + 55 coast_north  + 30 coast_centre  + 15 coast_south

Subject To
 north:  hill_north  + river_north  + valley_north  + coast_north  = 90
 centre: hill_centre + river_centre + valley_centre + coast_centre = 120
 south:  hill_south  + river_south  + valley_south  + coast_south  = 80

 hill:   hill_north   + hill_centre   + hill_south   - order_hill   = 0
 river:  river_north  + river_centre  + river_south  - order_river  = 0
 valley: valley_north + valley_centre + valley_south - order_valley = 0
 coast:  coast_north  + coast_centre  + coast_south  - order_coast  = 0

Bounds
 order_hill   <= 150
 order_river  <= 200
 order_valley <= 180
 order_coast  <= 120
End
