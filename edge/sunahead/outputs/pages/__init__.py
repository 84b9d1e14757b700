"""What the pages that commands write have in common. Each is one file, with no script or link."""

import base64

from jinja2 import Environment, PackageLoader, StrictUndefined

from sunahead import __version__

SIGNATURE = '<!doctype html>\n<html lang="en" data-generator="sunahead">'
"""How every such page begins."""


def environment(package: str) -> Environment:
    """For the templates of a package. Every value is escaped."""
    jinja = Environment(
        loader=PackageLoader(package, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.filters |= {"format_as": format, "data_uri": _data_uri}
    jinja.globals["version"] = __version__
    return jinja


def render(template: str, **values: object) -> bytes:
    """`template` is a path under `outputs/`."""
    page = environment("sunahead.outputs").get_template(template).render(values)
    return f"{SIGNATURE}\n{page}\n".encode(errors="replace")


def _data_uri(picture: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"
