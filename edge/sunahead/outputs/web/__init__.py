"""The live page, the forecast as JSON, a health check and Prometheus metrics."""

from sunahead.outputs.web.service import WebService

__all__ = ["WebService"]
