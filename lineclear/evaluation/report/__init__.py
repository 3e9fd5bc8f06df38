"""A tournament's results as one offline page, with its tables and figures as files for a paper."""

from lineclear.evaluation.report.page import write_report

__all__ = ["write_report"]
