"""What the pages that commands write have in common. Each is one file, with no script or link."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

from sunahead import __version__

SIGNATURE = '<!doctype html>\n<html lang="en" data-generator="sunahead">'
"""How every such page begins."""


def render(template: str, **values: object) -> bytes:
    """`template` is a path under `outputs/`. Every value is escaped."""
    environment = Environment(
        loader=PackageLoader("sunahead.outputs", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"format_as": format, "data_uri": _data_uri}
    page = environment.get_template(template).render(values, version=__version__)
    return f"{SIGNATURE}\n{page}\n".encode(errors="replace")


def _data_uri(picture: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
