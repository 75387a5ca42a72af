"""Tools to run a headend without a NIC, shared by the demo, the system tests and perf/."""
