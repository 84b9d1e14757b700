"""The CSV that `sunahead forecast` writes: a row for every frame and lead.

Each value has the name and the rounding of its register. A cell with no value is empty.
"""

import math

import numpy as np

from sunahead.arrays import Series
from sunahead.outputs.snapshot import Reading
from sunahead.report import LEADS_S

COLUMNS = "frame,time,status,warning,lead_s,csi,p10,p90,p_shade"
_FULL_COLUMNS = (
    "flags,cloud_cover,horizon_s,shade_begins_s,window_p_shade,ghi_w_m2,ac_w,ac_p10_w,ac_p90_w"
)

# A day at 2 s is ten million shares, so they are looked up rather than formatted.
_SHARES = np.array([f"{thousandths / 1000:.3f}" for thousandths in range(1001)] + [""], object)
_NO_SHARE = len(_SHARES) - 1
_LEADS = [str(lead_s) for lead_s in LEADS_S]
_EMPTY = [""] * len(LEADS_S)


def header(*, full: bool) -> bytes:
    return (f"{COLUMNS},{_FULL_COLUMNS}\n" if full else f"{COLUMNS}\n").encode()


def frame_rows(index: int, time: str, reading: Reading, *, full: bool = False) -> bytes:
    forecast = reading.report.forecast if reading.report else None
    if forecast is None:
        warning, columns = "", [_EMPTY] * 4
    else:
        warning = str(int(forecast.warning))
        columns = _shares(np.stack([forecast.csi, forecast.p10, forecast.p90, forecast.p_shade]))
    if full:
        columns += [[_frame_cells(reading)] * len(LEADS_S), *_watt_columns(reading)]
    head = f"{index},{time},{reading.status.label},{warning},"
    tails = map(",".join, zip(_LEADS, *columns, strict=True))
    return (head + f"\n{head}".join(tails) + "\n").encode()


def _frame_cells(reading: Reading) -> str:
    """The five cells that are the same at every lead."""
    report = reading.report
    forecast = report.forecast if report else None
    cells = (
        str(int(reading.flags)),
        _share(report.cloud_cover if report else None),
        _whole(forecast.horizon_s if forecast else None),
        _whole(forecast.shade_begins_s if forecast else None),
        _share(forecast.window_p_shade if forecast else None),
    )
    return ",".join(cells)


def _watt_columns(reading: Reading) -> list[list[str]]:
    power = reading.report.power if reading.report and reading.status.usable else None
    ghi, ac = (power.ghi_w_m2, power.ac_w) if power else (None, None)
    return [
        _wholes(ghi.expected) if ghi else _EMPTY,
        *(map(_wholes, (ac.expected, ac.p10, ac.p90)) if ac else [_EMPTY] * 3),
    ]


def _shares(rows: Series) -> list[list[str]]:
    thousandths = np.rint(np.clip(rows.astype(float), 0, 1) * 1000)
    return list(_SHARES[np.where(np.isfinite(rows), thousandths, _NO_SHARE).astype(int)].tolist())


def _share(value: float | None) -> str:
    return "" if value is None else _shares(np.array([[value]]))[0][0]


def _wholes(values: Series) -> list[str]:
    return [_whole(value) for value in values.tolist()]


def _whole(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else str(max(round(value), 0))
