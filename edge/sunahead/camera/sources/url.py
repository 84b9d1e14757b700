"""A camera's URL, taken apart so that its password goes only to the camera."""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from sunahead.errors import UserError

# People paste passwords with @, / and # in them unescaped, so the login runs to the last @,
# unless the URL plainly begins with a host, or a host and a port.
_LOGIN = re.compile(r"(?![^/@:]*:\d+/)([^:/\[]*)(?::(.*))?@(?=[^@]*$)")
_PLAIN_LOGIN = re.compile(r"([^:/@]*):([^/@]*)@(?=[\w.-]+(?::\d+)?/[^@]*=[^@]*@)")


@dataclass(frozen=True)
class CameraUrl:
    scheme: str
    host: str
    """With its port. This is all that messages quote: some cameras take a password in the path."""
    path: str = field(repr=False)
    login: tuple[str, str] | None = field(repr=False)

    @classmethod
    def parse(cls, text: str) -> "CameraUrl":
        scheme, _, rest = text.partition("://")
        login = None
        if found := _PLAIN_LOGIN.match(rest) or _LOGIN.match(rest):
            login = unquote(found[1]), unquote(found[2] or "")
            rest = rest[found.end() :]
        try:
            parts = urlsplit(f"//{rest}")
            valid = bool(parts.hostname) and parts.port != 0
        except ValueError:
            valid = False
        if not valid:
            raise UserError(
                f"The camera's URL has no valid host and port. Write {scheme}://user:password@"
                "host:port/path, leaving out the parts that the camera does not need."
            )
        return cls(scheme.lower(), parts.netloc, rest[len(parts.netloc) :], login)

    @property
    def without_login(self) -> str:
        return f"{self.scheme}://{self.host}{self.path}"

    @property
    def with_login(self) -> str:
        if self.login is None:
            return self.without_login
        user, password = (quote(part, safe="") for part in self.login)
        return f"{self.scheme}://{user}:{password}@{self.host}{self.path}"
