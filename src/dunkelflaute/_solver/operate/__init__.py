"""Dispatch at fixed capacities."""
