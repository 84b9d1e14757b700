"""Written by `python -m sunahead_hil.scoring.fit_defaults`. Do not edit."""

# In hundredths. The columns are `methods.MAP_PREDICTORS`.
MAP_WEIGHTS = [
    [100, 0, 0, 80],  # 10 s
    [100, 0, 0, 85],  # 30 s
    [91, 6, 2, 89],  # 60 s
    [71, 29, 0, 95],  # 120 s
    [66, 34, 0, 57],  # 180 s
    [70, 30, 0, 40],  # 300 s
    [83, 5, 10, 32],  # 600 s
]
