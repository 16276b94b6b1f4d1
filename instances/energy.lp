\ A town meets a demand of 100 GWh from four sources. It wants a low cost (in thousands) and
\ little CO2 (in tonnes): bensonqc solve instances/energy.lp --objectives cost,co2

Minimize
 cost: 40 coal + 60 gas + 75 wind + 110 solar
Subject To
 demand: coal + gas + wind + solar = 100
 co2: 900 coal + 400 gas <= 80000
Bounds
 gas <= 70
 wind <= 40
 solar <= 30
End
