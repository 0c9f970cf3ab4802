"""Scenario files, brokers, endpoints and the command line.

These imports are all light, because `noisylink --help` pays for them.
"""

from pipeline.advising import advise
from pipeline.api import check, compare, run, run_async

# Imported now, so that the function takes the name for good. Were the submodule first imported
# later, Python would put it in the function's place.
from pipeline.bundled import bundled
from pipeline.errors import InputError, RunError

__all__ = ["InputError", "RunError", "advise", "bundled", "check", "compare", "run", "run_async"]
