"""Written by `python -m sunahead_hil.scoring.fit_defaults`. Do not edit."""

# In hundredths. The columns are `methods.MAP_PREDICTORS`.
MAP_WEIGHTS = [
    [100, 0, 0, 87],  # 10 s
    [97, 0, 3, 104],  # 30 s
    [82, 11, 6, 128],  # 60 s
    [69, 28, 3, 121],  # 120 s
    [67, 33, 0, 58],  # 180 s
    [74, 26, 0, 34],  # 300 s
    [87, 0, 12, 30],  # 600 s
]
