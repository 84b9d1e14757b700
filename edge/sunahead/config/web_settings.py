"""The page, the JSON and the metrics."""

from pydantic import Field

from sunahead.config.section import Section


class WebSettings(Section):
    enabled: bool = Field(default=True, description="Serve the page, the JSON and the metrics")
    host: str = Field(default="127.0.0.1", description="The address to listen on")
    port: int = Field(default=8080, ge=1, le=65535, description="The TCP port")
