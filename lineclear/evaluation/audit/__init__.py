"""Audits: which move lost an episode, and what would have saved it."""

from lineclear.evaluation.audit.examination import examine
from lineclear.evaluation.audit.findings import Findings
from lineclear.evaluation.audit.page import write_replay

__all__ = ["Findings", "examine", "write_replay"]
