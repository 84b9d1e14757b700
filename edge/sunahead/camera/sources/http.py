"""Cameras with a web server: a snapshot URL or an MJPEG stream, told apart by the reply."""

import re
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.request import parse_http_list

import requests
import urllib3
from requests.auth import HTTPBasicAuth, HTTPDigestAuth

from sunahead import __version__
from sunahead.camera.sources.base import SILENCE_FAULT, TLS_FAULT, CameraFault, Shot, Source
from sunahead.camera.sources.multipart import BrokenStream, PartReader
from sunahead.camera.sources.url import CameraUrl
from sunahead.config.camera_settings import CameraSettings
from sunahead.pictures.decode import MAX_BYTES, BadPicture, decode
from sunahead.recordings.stamps import stamp_in_name

TIME_HEADER = "x-frame-time"
"""ISO 8601. A replay sends it with each picture, so that network jitter does not bend sky time."""

_CHUNK_BYTES = 64 * 1024

_CHALLENGES = "WWW-Authenticate"
_ALGORITHMS = {"MD5", "MD5-SESS", "SHA", "SHA-256", "SHA-512"}  # those that requests knows
# The scheme, and its name=value pairs up to the next scheme (RFC 9110, section 11.6.1).
_DIGEST = re.compile(r'\bDigest\s+((?:[\w-]+\s*=\s*(?:"(?:\\.|[^"\\])*"|[^\s,"]*)[\s,]*)+)', re.I)


class HttpSource(Source):
    def __init__(self, url: CameraUrl, settings: CameraSettings) -> None:
        self._url = url
        self._timeout_s = settings.patience_s
        self._verify_tls = settings.verify_tls
        self._session = requests.Session()
        self._response: requests.Response | None = None
        self._parts: PartReader | None = None
        self._headers: Mapping[str, str] = {}
        self._body = b""
        self._deadline_s = 0.0
        if not settings.verify_tls:
            warnings.filterwarnings("ignore", category=urllib3.exceptions.InsecureRequestWarning)

    def open(self) -> None:
        self._session = requests.Session()
        self._session.trust_env = False  # a camera is not behind the office's proxy
        self._session.headers.update(
            {
                "User-Agent": f"sunahead/{__version__}",
                "Cache-Control": "no-cache",
                "Accept-Encoding": "identity",
                "Connection": "close",  # small servers drop idle connections at the worst moment
            }
        )
        with self._explained():
            self._response = self._get()
        self.streaming = "multipart" in self._response.headers.get("Content-Type", "").lower()
        self._parts = PartReader(self._read_some) if self.streaming else None

    def advance(self) -> bool:
        self._deadline_s = time.monotonic() + self._timeout_s
        with self._explained():
            if self._parts:
                self._headers, self._body = self._parts.next_part()
            else:
                self._fetch_snapshot()
        return True

    def shot(self) -> Shot:
        pixels = decode(self._body)
        if stamp := stamp_in_name(self._headers.get(TIME_HEADER, "")):
            dated = stamp.utc_offset_s is not None
            return Shot(pixels, sky_s=stamp.unix_s, unix_s=stamp.unix_s, dated=dated)
        return Shot(pixels)

    def close(self) -> None:
        self._drop_response()
        self._session.close()

    def _fetch_snapshot(self) -> None:
        if self._response is None:
            self._response = self._get()
        self._headers = self._response.headers
        body = bytearray()
        try:
            while more := self._read_some():
                body += more
                if len(body) > MAX_BYTES:
                    raise BadPicture(f"is larger than {MAX_BYTES >> 20} MB")
        except urllib3.exceptions.ProtocolError as error:
            raise BadPicture("is cut off") from error
        finally:
            self._drop_response()
        if body.lstrip()[:1] == b"<":
            raise BrokenStream("sends a web page. Give the URL of the picture or stream itself")
        self._body = bytes(body)

    def _get(self) -> requests.Response:
        response = self._request()
        if response.status_code == 401 and self._url.login and self._session.auth is None:
            # The password goes out only when asked for, and hashed if the camera allows.
            if "digest" in response.headers.get("WWW-Authenticate", "").lower():
                self._session.auth = DigestAuth(*self._url.login)
            else:
                self._session.auth = HTTPBasicAuth(*(part.encode() for part in self._url.login))
            response.close()
            response = self._request()
        if response.status_code == 200:
            return response
        response.close()
        if response.status_code in (401, 403):
            raise BrokenStream("refuses the login. Check the user and password in camera.source")
        raise BrokenStream(f"answers HTTP {response.status_code}. Check the path in camera.source")

    def _request(self) -> requests.Response:
        return self._session.get(
            self._url.without_login, stream=True, timeout=self._timeout_s, verify=self._verify_tls
        )

    def _read_some(self) -> bytes:
        assert self._response is not None
        if time.monotonic() > self._deadline_s:
            raise BrokenStream(f"takes over {self._timeout_s:g} s to send a picture")
        return self._response.raw.read1(_CHUNK_BYTES, decode_content=True) or b""

    def _drop_response(self) -> None:
        if self._response is not None:
            self._response.close()
        self._response = None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """The libraries' own messages quote the URL, so none is passed on."""
        camera = f"The camera at {self._url.host}"
        try:
            yield
        except BrokenStream as error:
            raise CameraFault(f"{camera} {error}.") from None
        except requests.exceptions.SSLError:
            raise CameraFault(f"{camera} {TLS_FAULT}") from None
        except (OSError, urllib3.exceptions.HTTPError):
            raise CameraFault(f"{camera} {SILENCE_FAULT}") from None


class DigestAuth(HTTPDigestAuth):
    """For cameras that offer several hashes, or have a user name in UTF-8.

    On its own, requests mixes all challenges together, and writes its answer in Latin-1.
    """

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
