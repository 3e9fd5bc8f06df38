"""Play, record and judge one episode."""

from lineclear._aliases import aliases_in

__getattr__ = aliases_in(__name__)
