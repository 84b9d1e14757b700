"""The hardware-in-the-loop rig: a camera on one side of the daemon, and an EMS on the other.

`player` sends a `scenario`'s pictures and faults through `mjpeg_server`. `reply_checker` polls the
registers, and knows only what was sent.
"""
