"""Draw the README's picture of the stages: python docs/figures/stages.py

The sky is simulated, and every panel is an array that `sunahead explain` wrote. The
moment was chosen to show the stages clearly, so it is no measure of skill.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, TypeAlias

import cv2
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Circle

from sunahead.arrays import Array, Picture
from sunahead_hil.simulator import Camera, cumulus_sky

PICTURE = Path(__file__).parents[1] / "stages.jpg"
SKY = cumulus_sky(10, Camera(size=(480, 360)), cover=0.25)
AT_S, INTERVAL_S, LEAD_S = 300, 5, 120
CLOUDS = {"cmap": LinearSegmentedColormap.from_list("", ["#2d5a96", "#f0f2f5"]), "clim": (0, 1)}

Arrays: TypeAlias = dict[str, Array]


def explain() -> tuple[Picture, Arrays]:
    """The picture at the moment, and the arrays of stages.npz."""
    pictures = [frame.pixels for frame, _ in SKY.frames(AT_S + 605, INTERVAL_S)]
    with tempfile.TemporaryDirectory() as folder:
        for index, pixels in enumerate(pictures):
            cv2.imwrite(f"{folder}/{index:03d}.png", pixels)
        options = f"--interval={INTERVAL_S}", f"--at={AT_S}", f"--out={folder}"
        subprocess.run([sys.executable, "-m", "sunahead", "explain", folder, *options], check=True)
        return pictures[AT_S // INTERVAL_S], dict(np.load(f"{folder}/stages.npz"))


def draw_maps(axes: dict[str, Axes], picture: Picture, stages: Arrays) -> None:
    lead = list(stages["map_leads_s"]).index(LEAD_S)
    cloud = stages["cloud_map"]
    panels: dict[str, tuple[str, Array, dict[str, Any]]] = {
        "a": ("1. The picture", picture[..., ::-1], {}),
        "b": ("2. Less the sun and glare", stages["sun_removed"], {"cmap": "gray", "vmin": 0}),
        "c": ("3. The cloud map and wind", cloud, CLOUDS),
        "d": ("4. An inset for each cloud", cloud, CLOUDS),
        "f": (f"6. Forecast for {LEAD_S} s", stages["maps_dmd"][lead], CLOUDS),
        "g": ("What came", stages["maps_came"][lead], CLOUDS),
    }
    for name, (title, image, style) in panels.items():
        axes[name].imshow(image, interpolation="bicubic", **style)
        axes[name].set(title=title, xticks=[], yticks=[], frame_on=False, autoscale_on=False)
        if name != "a":
            axes[name].plot(*stages["sun_px"], "o", color="#ffd400", fillstyle="none", mew=1.5)
    rows, columns = np.mgrid[12 : cloud.shape[0] : 24, 12 : cloud.shape[1] : 24]
    wind = np.moveaxis(stages["wind_px_s"][rows, columns], -1, 0)
    axes["c"].quiver(columns, rows, *wind, angles="xy", color="#10c978", pivot="mid", width=0.008)
    labels = stages["inset_labels"]
    y, x = (2 * np.arange(side) + 0.5 for side in labels.shape)
    for label in range(1, labels.max() + 1):
        axes["d"].contour(x, y, labels == label, [0.5], colors="#4dffb0", linewidths=1)


def draw_eigenvalues(axis: Axes, eigenvalues: Array) -> None:
    axis.add_patch(Circle((0, 0), 1, facecolor="#0b4fc414", edgecolor="#3b4555"))
    for chosen, colour, name in (
        ((eigenvalues != 0) & (abs(eigenvalues) <= 1), "#0b4fc4", "decays"),
        (abs(eigenvalues) > 1, "#c2410c", "grows"),
    ):
        axis.plot(eigenvalues[chosen].real, eigenvalues[chosen].imag, ".", c=colour, label=name)
    axis.set(title="5. Their DMD eigenvalues", xlim=(-1.5, 1.5), ylim=(-1.12, 1.12), aspect=1)
    axis.legend(loc="center", frameon=False, handletextpad=0, bbox_to_anchor=(0.42, 0.5))
    axis.set_axis_off()


def draw_csi(axis: Axes, stages: Arrays) -> None:
    leads_s = stages["leads_s"]
    axis.fill_between(leads_s, stages["p10_served"], stages["p90_served"], color="#5b93ea40", lw=0)
    axis.plot(stages["came_leads_s"], stages["csi_came"], color="#0d1420", label="came")
    axis.plot(leads_s, stages["csi_served"], color="#0b4fc4", lw=2, label="forecast")
    axis.set(title="7. CSI", xlim=(0, 600), yticks=[0, 1])
    axis.set_xticks([0, 300, 600], ["now", "5 min", "10 min"])
    axis.legend(loc=(0.3, 1), ncols=2, frameon=False, handlelength=1, columnspacing=1)
    axis.set_box_aspect(0.75)
    axis.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    picture, stages = explain()
    plt.rcParams.update({"font.size": 9, "axes.titlesize": 11, "axes.titlelocation": "left"})
    figure, axes = plt.subplot_mosaic("abcd;efgh", figsize=(10, 4.3), layout="constrained")
    draw_maps(axes, picture, stages)
    draw_eigenvalues(axes["e"], stages["eigenvalues"])
    draw_csi(axes["h"], stages)
    figure.savefig(PICTURE, dpi=130, pil_kwargs={"quality": 85})
