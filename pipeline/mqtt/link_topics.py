"""The names of a link's own topics. docs/protocol.md says what each carries."""


class LinkTopics:
    def __init__(self, root: str) -> None:
        self._root = root
        self.stats = f"{root}/stats"
        self.recent = f"{root}/recent"
        self.control = f"{root}/control"
        self.control_answer = f"{self.control}/answer"
        self.devices = f"{root}/devices"
        self.device_counts = f"{self.devices}/counts"
        self.device_frames = f"{self.devices}/recent"
        self.reverse = f"{root}/reverse"
        """The root of the way back's topics."""
        self.probe = f"{root}/status"
        self.markers = f"{self.probe}/source/markers"

    def status(self, stage: str = "+") -> str:
        return f"{self.probe}/{stage}"

    def envelopes(self, hop: str) -> str:
        return f"{self._root}/{hop}"

    def confirmations(self, hop: str) -> str:
        return f"{self.envelopes(hop)}/confirm"
