"""The five stages of the link. Nothing here is public: run a link through `pipeline`."""

__all__: list[str] = []
