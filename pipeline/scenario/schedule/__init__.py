"""A schedule: changes in link time. docs/schedules.md says how they are written and combined."""
