"""Dispatch policies, each behind Flatland's `act_many`."""
