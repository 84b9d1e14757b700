"""How good the forecasts are, at the sun and on whole cloud maps.

    scores = score(frames, Truth.of(unix_s, csi), period=Period(start_s, end_s))
    scores = score_sky(cumulus_sky(seed=1), duration_s=1800, warm_up_s=300)

    blend = scores.sun["blend"]
    blend.balanced_accuracy, blend.warning.f1, blend.leads[120].skill, blend.leads[120].coverage
    scores.maps["dmd"][60].skill, scores.availability

`alterations.alter(frames, ["mirror", "dim=0.5"])` changes a recording on its way in. A score with
nothing to rest on is NaN.
"""

from sunahead_hil.reference.truth import Truth
from sunahead_hil.scoring.scores import Scores, judge, score, score_sky
from sunahead_hil.scoring.trace import Period, Trace, follow

__all__ = ["Period", "Scores", "Trace", "Truth", "follow", "judge", "score", "score_sky"]
