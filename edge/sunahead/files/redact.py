"""Keeps camera passwords out of everything that people read."""

import re

HIDDEN = "***"

# Up to the last @, because people paste passwords with @ and / in them as they are.
_LOGIN = re.compile(r":(?!//)\S*@")
_PARAMETER = re.compile(
    r"([?&;/_](?:[a-z]*(?:password|passwd|pass|pwd|token|secret|key)|loginpas|auth)=)[^\s&;]+",
    re.IGNORECASE,
)


def redact(text: str) -> str:
    """Hide the password of every URL in `text`, be it before the host or a parameter."""
    return _PARAMETER.sub(rf"\1{HIDDEN}", _LOGIN.sub(f":{HIDDEN}@", text))


def redact_value(value: str) -> str:
    """For one whole setting, in which a space does not end a URL."""
    return redact(value.replace(" ", "%20") if "://" in value else value)
