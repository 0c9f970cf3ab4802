"""Comparing schemes over a sweep, and advising on one."""
