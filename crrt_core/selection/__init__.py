"""Which of many columns matter, with the false discovery rate under control."""

from crrt_core.selection.selecting import Selection, select

__all__ = ["Selection", "select"]
