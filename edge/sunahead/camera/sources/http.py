"""Cameras with a web server: a snapshot URL or an MJPEG stream, told apart by the reply."""

import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import requests
import urllib3
from requests.auth import HTTPBasicAuth

from sunahead import __version__
from sunahead.camera.sources.base import SILENCE_FAULT, TLS_FAULT, CameraFault, Shot, Source
from sunahead.camera.sources.digest import DigestAuth
from sunahead.camera.sources.multipart import BrokenStream, PartReader
from sunahead.camera.sources.url import CameraUrl
from sunahead.config.camera_settings import CameraSettings
from sunahead.pictures.decode import MAX_BYTES, BadPicture, decode
from sunahead.recordings.stamps import stamp_in_name

TIME_HEADER = "x-frame-time"
"""ISO 8601. A replay sends it with each picture, so that network jitter does not bend sky time."""

_CHUNK_BYTES = 64 * 1024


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
