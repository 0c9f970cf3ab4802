"""A schedule: changes in link time. docs/channels.md says how they are written and combined."""
