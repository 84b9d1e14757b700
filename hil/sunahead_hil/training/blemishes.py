"""Things that cameras put in front of the sun, painted on to teach the network to cope."""

from dataclasses import replace

import cv2
import numpy as np

from sunahead.arrays import Field, Picture
from sunahead.maths.sampling import blur
from sunahead_hil.training.examples import LabelledPicture

_CHARACTERS = list("0123456789:-. ExposureGainSnCTmp")
_CLEAR_OF_SUN_PX = 15


def with_text(shot: LabelledPicture, rng: np.random.Generator) -> LabelledPicture:
    """Burned-in lines of text across the sun's surroundings."""
    large = cv2.resize(shot.picture, None, fx=2, fy=2)
    scale, thickness = rng.uniform(0.4, 1.0), int(rng.integers(1, 3))
    left, top = 2 * shot.sun - rng.uniform([0, -40], [260, 120])
    for line in range(rng.integers(1, 6)):
        corner = round(left), round(top + 35 * scale * line)
        text = "".join(rng.choice(_CHARACTERS, rng.integers(8, 22)))
        cv2.putText(large, text, corner, cv2.FONT_HERSHEY_SIMPLEX, scale, (255,) * 3, thickness)
    return replace(shot, picture=cv2.resize(large, shot.picture.shape[1::-1]))


def scratches_round(clear: LabelledPicture, rng: np.random.Generator) -> Field:
    """Grey levels of thin lines and small spots, which a worn dome lights up round the sun."""
    light = np.zeros(clear.picture.shape[:2], np.float32)
    for _ in range(rng.integers(2, 12)):
        bearing = rng.uniform(0, 2 * np.pi)
        heading = bearing + rng.normal(0, 0.4)
        start = clear.sun + rng.uniform(8, 50) * np.array([np.cos(bearing), np.sin(bearing)])
        end = start + rng.exponential(12) * np.array([np.cos(heading), np.sin(heading)])
        first, last = np.rint([start, end]).astype(int).tolist()
        cv2.line(light, first, last, (rng.uniform(5, 45),), int(rng.choice([1, 1, 2, 4])))
    return blur(light, rng.uniform(0.5, 1.2))


def with_scratches(shot: LabelledPicture, scratches: Field) -> LabelledPicture:
    """Only the direct beam lights them."""
    lit = np.minimum(shot.picture + shot.csi * scratches[..., None], shot.white)
    return replace(shot, picture=lit.astype(np.uint8))


def smear_round(shot: LabelledPicture, rng: np.random.Generator) -> Picture:
    """The light that wiped or dried dirt adds near a clear sun: arcs, or whole rings."""
    smear = np.zeros_like(shot.picture)
    for _ in range(rng.integers(1, 3)):
        x, y = np.rint(shot.sun + rng.normal(0, 10, 2)).astype(int).tolist()
        axes = np.rint(rng.uniform(22, 70) * rng.uniform(0.8, 1.2, 2)).astype(int).tolist()
        colour = rng.uniform(15, 60) * np.array([rng.uniform(0.4, 1), rng.uniform(0.8, 1), 1])
        turn_deg = rng.uniform(0, 360)
        arc_deg = rng.uniform(120, 600)
        width_px = rng.integers(6, 30)
        cv2.ellipse(smear, (x, y), axes, turn_deg, 0, arc_deg, colour.tolist(), int(width_px))
    return np.asarray(cv2.GaussianBlur(smear, (0, 0), rng.uniform(2, 7)))


def with_smear(shot: LabelledPicture, smear: Picture) -> LabelledPicture:
    """It shines as much as the sun does."""
    lit = cv2.addWeighted(shot.picture, 1, smear, shot.csi, 0)
    return replace(shot, picture=np.minimum(lit, np.uint8(shot.white)))


def with_dark_dot(shot: LabelledPicture, rng: np.random.Generator) -> LabelledPicture:
    """The black centre of an overloaded sensor."""
    x, y = np.rint(shot.sun).astype(int).tolist()
    radius_px = int(rng.integers(1, 5))
    picture = cv2.circle(shot.picture.copy(), (x, y), radius_px, (0, 0, 0), cv2.FILLED, cv2.LINE_AA)
    return replace(shot, picture=picture)


def with_shadow_band(shot: LabelledPicture, rng: np.random.Generator) -> LabelledPicture:
    """A dark band or mast over the sun, on which the sun may glint."""
    turn = rng.uniform(0, np.pi)
    along = np.array([np.cos(turn), np.sin(turn)])
    ends = np.rint([shot.sun - rng.uniform(30, 200) * along, shot.sun + 200 * along]).astype(int)
    width_px, level = int(rng.integers(12, 36)), rng.uniform(5, 70)
    start, end = ends.tolist()
    picture = cv2.line(shot.picture.copy(), start, end, (level,) * 3, width_px, cv2.LINE_AA)
    if rng.random() < 0.5:
        glint = np.zeros(picture.shape[:2], np.float32)
        x, y = np.rint(shot.sun + rng.normal(0, 2, 2)).astype(int).tolist()
        cv2.circle(glint, (x, y), int(rng.integers(2, width_px // 2)), (400,), cv2.FILLED)
        glint = cv2.GaussianBlur(glint, (0, 0), rng.uniform(1, 4))
        picture = np.minimum(picture + glint[..., None], shot.white).astype(np.uint8)
    return replace(shot, picture=picture, screened=True)


def with_buildings(shot: LabelledPicture, rng: np.random.Generator) -> LabelledPicture:
    """Sunlit walls and roofs round the picture's edge, which clip as the sun does."""
    picture = shot.picture.copy()
    size = np.array(picture.shape[1::-1])
    for _ in range(rng.integers(1, 5)):
        anchor = rng.uniform(0, 1, 2)
        anchor[rng.integers(2)] = rng.choice([rng.uniform(0, 0.15), rng.uniform(0.85, 1)])
        for part in range(rng.integers(1, 9)):
            reach_px = rng.uniform(15, 90) if part == 0 else rng.uniform(3, 40)
            centre = anchor * size + rng.normal(0, 18, 2)
            corners = np.rint(centre + rng.uniform(-1, 1, (5, 2)) * reach_px).astype(np.int32)
            lit = part == 0 or rng.random() < 0.25
            colour = np.ones(3) if lit else rng.uniform(0.1, 1) * rng.uniform(0.6, 1, 3)
            outline = cv2.convexHull(corners)
            if cv2.pointPolygonTest(outline, shot.sun.tolist(), True) < -_CLEAR_OF_SUN_PX:
                cv2.fillConvexPoly(picture, outline, (shot.white * colour).tolist(), cv2.LINE_AA)
    return replace(shot, picture=np.asarray(cv2.GaussianBlur(picture, (3, 3), rng.uniform(0.3, 1))))
