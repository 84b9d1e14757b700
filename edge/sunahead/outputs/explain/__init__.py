"""What `sunahead explain` writes. It only draws what the pipeline has computed."""

from sunahead.outputs.explain.page import Explanation
from sunahead.outputs.explain.replay import Replay

__all__ = ["Explanation", "Replay"]
