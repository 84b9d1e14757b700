"""The hardware-in-the-loop rig: a camera on one side of the daemon, and an EMS on the other.

`player` sends a `scenario`'s pictures and faults through `stream`. `pollers` read the registers
and hand them to the `judge`, which knows what was sent and nothing of the daemon's insides.
"""
