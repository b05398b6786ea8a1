"""The offline HTML report of one replay."""

from .page import write_report

__all__ = ["write_report"]
