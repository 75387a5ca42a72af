"""Runs a headend on a machine with no NIC. The demo, the system tests and perf/ share it."""
