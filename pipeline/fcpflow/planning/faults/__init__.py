"""Fault duty at each busbar, against its switchgear."""
