"""One thread for the maths: on arrays this small, pools cost memory and heat and gain nothing."""

import os

_POOL_SIZES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")


def forbid_thread_pools() -> None:
    """Keep libraries that are not loaded yet from starting pools."""
    os.environ.update(dict.fromkeys(_POOL_SIZES, "1"))


def use_one_thread() -> None:
    """Also shrink the pools of the libraries that are loaded already."""
    forbid_thread_pools()
    import cv2
    from threadpoolctl import threadpool_limits

    cv2.setNumThreads(1)
    threadpool_limits(1)
