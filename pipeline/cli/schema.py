"""`noisylink schema`."""


def print_schema() -> None:
    """Print the JSON Schema of a scenario, for an editor."""
    from pipeline.scenario.schema import STORED

    print(STORED.read_text(encoding="utf-8"), end="")
