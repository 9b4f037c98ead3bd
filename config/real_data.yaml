# Real data sets with a continuous response, on which every measure is held against the linear R².
# None of this is from the paper. The data ship with statsmodels, under the names used here, and
# the formulas were fixed before any of them was fitted.
real_data:
  r: [2, 3, 4, 5, 6, 7, 8, 9, 10] # equally filled categories
  shares: # further ways to cut, in per cent from the lowest category to the highest
    - [90, 10]
    - [60, 30, 10]
    - [10, 30, 60]
    - [50, 25, 12, 8, 5]
  datasets:
    anes96:
      formula: age ~ TVnews + educ + income + selfLR
      credit: American National Election Studies (1996)
    cancer:
      formula: log1p(cancer) ~ log(population)
      credit: Rice, Mathematical Statistics and Data Analysis
    ccard:
      formula: AVGEXP ~ AGE + INCOME + INCOMESQ + OWNRENT
      credit: Greene, Econometric Analysis
    danish_data:
      formula: lrm ~ lry + ibo + ide
      credit: Johansen and Juselius (1990)
    elnino:
      formula: DEC ~ JUN
      credit: US National Oceanic and Atmospheric Administration
    engel:
      formula: foodexp ~ income
      credit: Engel's budgets, as in Koenker and Bassett (1982)
    grunfeld:
      formula: invest ~ value + capital
      credit: Grunfeld, as recreated by Kleiber and Zeileis (2008)
    macrodata:
      formula: infl ~ tbilrate + unemp
      credit: Federal Reserve Bank of St. Louis and US Bureau of Labor Statistics, compiled by Seabold
    nile:
      formula: volume ~ year
      credit: Cobb (1978)
    star98:
      formula: >-
        I(NABOVE / (NABOVE + NBELOW)) ~ LOWINC + PERASIAN + PERBLACK + PERHISP + PERMINTE + AVYRSEXP
        + PTRATIO
      credit: "Gill, Generalized Linear Models: A Unified Approach"
    statecrime:
      formula: murder ~ poverty + hs_grad + urban
      credit: Statistical Abstract of the United States, data for 2009
    strikes:
      formula: log(duration) ~ iprod
      credit: Kennan (1985), from the US Bureau of Labor Statistics
