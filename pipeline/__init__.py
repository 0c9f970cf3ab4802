"""Scenario files, brokers, endpoints and the command line."""
