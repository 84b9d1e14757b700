"""The page that `sunahead forecast --html` writes: one file, with no script and no link."""

from sunahead.outputs.run_page.page import SIGNATURE, render_page
from sunahead.outputs.run_page.summary import Summary

__all__ = ["SIGNATURE", "Summary", "render_page"]
