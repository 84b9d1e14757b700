"""The CSV that `sunahead forecast` writes: a row for every frame and lead."""

import numpy as np

from sunahead.report import LEADS_S, Forecast
from sunahead.status import Status

HEADER = b"frame,time,status,warning,lead_s,csi,p10,p90,p_shade\n"

# A day at 2 s is ten million numbers, so they are looked up rather than formatted.
_CELLS = np.array([f"{thousandths / 1000:.3f}" for thousandths in range(1001)] + [""], object)
_NO_VALUE = len(_CELLS) - 1
_LEADS = [str(lead_s) for lead_s in LEADS_S]
_EMPTY_TAILS = [f"{lead},,,," for lead in _LEADS]


def frame_rows(index: int, time: str, status: Status, forecast: Forecast | None) -> bytes:
    """Values are in thousandths, exactly as the registers would hold them."""
    if forecast is None:
        warning, tails = "", _EMPTY_TAILS
    else:
        values = np.stack([forecast.csi, forecast.p10, forecast.p90, forecast.p_shade])
        thousandths = np.rint(np.clip(values.astype(float), 0, 1) * 1000)
        cells = _CELLS[np.where(np.isfinite(values), thousandths, _NO_VALUE).astype(int)]
        warning = str(int(forecast.warning))
        tails = [",".join(row) for row in zip(_LEADS, *cells.tolist(), strict=True)]
    head = f"{index},{time},{status.label},{warning},"
    return (head + f"\n{head}".join(tails) + "\n").encode()
