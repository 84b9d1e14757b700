"""The hardware-in-the-loop rig: a camera on one side of the daemon, and an EMS on the other.

`player` sends a `scenario`'s pictures and faults through `mjpeg_server`. `pollers` read the
registers and hand them to `reply_checker`, which knows only what was sent.
"""
