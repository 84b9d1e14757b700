"""The `sunahead` command on a simulated Pi: python -m sunahead_hil.rig.pi CONDITIONS ARGUMENTS"""

import sys
from pathlib import Path

from sunahead.cli import main
from sunahead.maths.threads import forbid_thread_pools

forbid_thread_pools()  # Before numpy loads.

from sunahead_hil.rig.pi.conditions import steered_sensor  # noqa: E402
from sunahead_hil.rig.pi.stack import simulated_pi  # noqa: E402

with simulated_pi(steered_sensor(Path(sys.argv.pop(1)))):
    main()
