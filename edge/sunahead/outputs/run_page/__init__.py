"""The page that `sunahead forecast --html` writes."""

from sunahead.outputs.run_page.page import render_page
from sunahead.outputs.run_page.summary import Summary

__all__ = ["Summary", "render_page"]
