"""Digest authentication with cameras that offer several hashes, or have a user name in UTF-8."""

import re
from typing import Any
from urllib.request import parse_http_list

import requests
from requests.auth import HTTPDigestAuth

from sunahead.camera.sources.multipart import BrokenStream

_CHALLENGES = "WWW-Authenticate"
_ALGORITHMS = {"MD5", "MD5-SESS", "SHA", "SHA-256", "SHA-512"}  # those that requests knows
# The scheme, and its name=value pairs up to the next scheme (RFC 9110, section 11.6.1).
_DIGEST = re.compile(r'\bDigest\s+((?:[\w-]+\s*=\s*(?:"(?:\\.|[^"\\])*"|[^\s,"]*)[\s,]*)+)', re.I)


class DigestAuth(HTTPDigestAuth):
    """On its own, requests runs all challenges together, and writes its answer in Latin-1."""

    def handle_401(self, r: requests.Response, **kwargs: Any) -> Any:
        text = r.headers.get(_CHALLENGES, "").encode("latin-1").decode(errors="replace")
        if offered := _DIGEST.findall(text):
            r.headers[_CHALLENGES] = f"Digest {_first_known(offered)}"
        return super().handle_401(r, **kwargs)  # type: ignore[no-untyped-call]

    def build_digest_header(self, method: str, url: str) -> Any:
        header = super().build_digest_header(method, url)  # type: ignore[no-untyped-call]
        return header and header.encode().decode("latin-1")


def _first_known(challenges: list[str]) -> str:
    """A server lists them in the order that it prefers (RFC 7616, section 3.7)."""
    for challenge in challenges:
        pairs = (each.upper().partition("=") for each in parse_http_list(challenge))
        values = {name.strip(): value.strip(' "') for name, _, value in pairs}
        if values.get("ALGORITHM", "MD5") in _ALGORITHMS:
            return challenge.rstrip(", ")
    raise BrokenStream("offers no digest algorithm that is known here. Let it use SHA-256 or MD5")
