"""The installed version, which every stored result carries."""

from functools import cache


@cache
def product_version() -> str:
    from importlib.metadata import version  # Slow to import, and `--help` has no need of it.

    return version("noisylink")
