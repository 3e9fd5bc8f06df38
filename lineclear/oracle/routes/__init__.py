"""Deadlock detection on infrastructure that is described by routes and train lengths."""

from lineclear.oracle.routes.detector import RouteVerdict, check_instance
from lineclear.oracle.routes.family import two_train_line
from lineclear.oracle.routes.formats import is_route_file, load_instance
from lineclear.oracle.routes.formats.native import save_instance
from lineclear.oracle.routes.model import Allocation, Instance, Route, Train
from lineclear.oracle.routes.validator import InvalidRoutePlanError, check_route_plan

__all__ = [
    "Allocation",
    "Instance",
    "InvalidRoutePlanError",
    "Route",
    "RouteVerdict",
    "Train",
    "check_instance",
    "check_route_plan",
    "is_route_file",
    "load_instance",
    "save_instance",
    "two_train_line",
]
