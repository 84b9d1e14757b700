"""The WSISEG pictures, whose authors drew a mask of the clouds in each."""

from pathlib import Path

import cv2
import numpy as np

from sunahead.arrays import Field

TRAINING_HALF, UNSEEN_HALF = np.s_[0::2], np.s_[1::2]

_CLOUD, _SKY = 255, 100


def cloud_mask_paths(skies: Path) -> list[Path]:
    return sorted((skies / "stills" / "cloud-masks").glob("*.jpg"))


def read_true_mask(picture: Path) -> Field:
    """1 for cloud, 0 for clear sky, and NaN for neither."""
    mask = cv2.imread(str(picture.with_suffix(".mask.png")), cv2.IMREAD_GRAYSCALE)
    return np.select([mask == _CLOUD, mask == _SKY], [1, 0], np.nan).astype(np.float32)
