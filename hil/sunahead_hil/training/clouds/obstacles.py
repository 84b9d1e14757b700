"""Things that are not sky, drawn at random: trees, buildings, masts, privacy boxes and text."""

import cv2
import numpy as np

from sunahead.arrays import Array, Picture
from sunahead.maths.sampling import blur, resize
from sunahead.sky.lens import VIEW_SIDE_PX

_SIDE_PX = 2 * VIEW_SIDE_PX


def random_obstacles(rng: np.random.Generator) -> Array:
    """(row, column, 4) of the view's size: the colour times the coverage, and the coverage."""
    canvas = np.zeros((_SIDE_PX, _SIDE_PX, 4), np.uint8)
    painters = (_tree, _skyline, _building, _mast, _box, _text)
    for _ in range(rng.integers(1, 5)):
        painters[rng.choice(len(painters), p=[0.27, 0.15, 0.27, 0.13, 0.08, 0.1])](canvas, rng)
    soft = blur(canvas.astype(np.float32), rng.uniform(0.4, 1.2))
    return np.asarray(resize(soft, (VIEW_SIDE_PX, VIEW_SIDE_PX)) / np.array([1, 1, 1, 255], "f4"))


def _near_edge(rng: np.random.Generator) -> Array:
    turn = rng.uniform(0, 2 * np.pi)
    return np.asarray(
        _SIDE_PX * (0.5 + rng.uniform(0.3, 0.6) * np.array([np.cos(turn), np.sin(turn)]))
    )


def _paint(colour: Array) -> list[float]:
    return [*np.clip(colour, 0, 255).tolist(), 255]


def _point(point: Array) -> list[int]:
    return list(np.rint(point).astype(int).tolist())


def _leaf_colour(rng: np.random.Generator) -> Array:
    return rng.uniform(8, 80) * rng.uniform([0.4, 0.85, 0.6], [1.05, 1.15, 1.15])


def _crown(canvas: Picture, centre: Array, radius_px: float, rng: np.random.Generator) -> None:
    colour, leaf_px, mottle = _leaf_colour(rng), int(rng.integers(1, 5)), rng.uniform(0.05, 0.4)
    count = min(round(rng.uniform(0.5, 3) * (radius_px / leaf_px) ** 2), 1200)
    for x, y, shade in rng.normal(0, 1, (count, 3)):
        if x * x + y * y > 4:
            continue
        leaf = _point(centre + radius_px / 2 * np.array([x, y]))
        cv2.circle(canvas, leaf, leaf_px, _paint(colour * (1 + mottle * shade)), cv2.FILLED)


def _tree(canvas: Picture, rng: np.random.Generator) -> None:
    centre = _near_edge(rng)
    for _ in range(rng.integers(1, 4)):
        _crown(canvas, centre + rng.normal(0, 20, 2), rng.uniform(15, 55), rng)
    _mast(canvas, rng, tip=centre)


def _skyline(canvas: Picture, rng: np.random.Generator) -> None:
    """Hills or a line of trees, along one side or all round a fisheye's rim."""
    rows, columns = np.mgrid[:_SIDE_PX, :_SIDE_PX] / _SIDE_PX
    outward = 2 * np.hypot(rows - 0.5, columns - 0.5) if rng.random() < 0.5 else rows + 0.1
    coarse, fine = (
        resize(rng.standard_normal((cells, cells), np.float32), canvas.shape) for cells in (9, 90)
    )
    hidden = outward + 0.05 * coarse + rng.uniform(0, 0.02) * fine > rng.uniform(0.75, 0.95)
    shade = 1 + rng.uniform(0, 0.35) * fine[hidden, None]
    canvas[hidden, :3], canvas[hidden, 3] = np.clip(shade * _leaf_colour(rng), 0, 255), 255


def _building(canvas: Picture, rng: np.random.Generator) -> None:
    side_px = 96
    colour = rng.uniform(25, 270) * (1 + rng.normal(0, 0.1) * np.array([-1, 0, 1]))
    wall = np.full((side_px, side_px, 4), _paint(colour), np.float32)
    wall[:, rng.integers(side_px) :, :3] *= rng.uniform(0.5, 1)
    wall[: rng.integers(0, 12), :, :3] *= rng.uniform(0.2, 1.2)
    if rng.random() < 0.6:
        down, across = (np.arange(side_px) % rng.integers(6, 30) > 4 for _ in range(2))
        wall[np.outer(~down, across), :3] *= rng.uniform(0.2, 0.8)
    wall[..., :3] *= np.linspace(rng.uniform(0.75, 1), 1, side_px)[:, None, None]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)
    turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 360), 1)[:, :2]
    outline = (square - 0.5 + rng.normal(0, 0.07, (4, 2))) * rng.uniform(35, 160, 2)
    corners = (_near_edge(rng) + outline @ turn).astype(np.float32)
    onto = cv2.getPerspectiveTransform(side_px * square, corners)
    drawn = cv2.warpPerspective(wall, onto, canvas.shape[:2], flags=cv2.INTER_NEAREST)
    np.copyto(canvas, drawn.clip(0, 255).astype(np.uint8), where=drawn[..., 3:] > 0)


def _mast(canvas: Picture, rng: np.random.Generator, tip: Array | None = None) -> None:
    """From outside the picture. The widest are shadow bands."""
    width_px = int(rng.choice([1, 2, 3, 5, 9, 22]) if tip is None else 4)
    tip = rng.uniform(0.15, 0.85, 2) * _SIDE_PX if tip is None else tip
    outward = tip - _SIDE_PX / 2 + rng.normal(0, 15, 2)
    foot = tip + _SIDE_PX * outward / np.hypot(*outward)
    cv2.line(canvas, _point(foot), _point(tip), _paint(np.full(3, rng.uniform(5, 80))), width_px)


def _box(canvas: Picture, rng: np.random.Generator) -> None:
    corner = rng.uniform(-20, _SIDE_PX - 40, 2)
    grey = np.full(3, rng.choice([0, 128, rng.uniform(0, 255)]))
    opposite = corner + rng.uniform(30, 120, 2)
    cv2.rectangle(canvas, _point(corner), _point(opposite), _paint(grey), cv2.FILLED)


def _text(canvas: Picture, rng: np.random.Generator) -> None:
    text = "".join(rng.choice(list("0123456789:-. Exposure"), rng.integers(8, 24)))
    corner = _point(rng.uniform([0, 10], [150, _SIDE_PX]))
    ink = np.zeros(canvas.shape[:2], np.uint8)
    cv2.putText(ink, text, corner, cv2.FONT_HERSHEY_SIMPLEX, rng.uniform(0.25, 0.5), (255,))
    canvas[ink > 100] = 255
