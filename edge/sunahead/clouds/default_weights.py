"""Written by `python -m sunahead_hil.scoring.fit_defaults`. Do not edit."""

# In hundredths. The columns are `methods.MAP_PREDICTORS`.
MAP_WEIGHTS = [
    [100, 0, 0, 86],  # 10 s
    [96, 0, 3, 102],  # 30 s
    [81, 13, 6, 126],  # 60 s
    [71, 27, 2, 99],  # 120 s
    [68, 32, 0, 49],  # 180 s
    [74, 26, 0, 29],  # 300 s
    [87, 1, 11, 21],  # 600 s
]
