"""Stages that several commands share, or that are too long for a command's own module."""
