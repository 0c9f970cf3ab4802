"""Hands each message that arrives on a connection to those who have subscribed to its topic."""

from collections.abc import Callable

from pipeline.mqtt.message import Message
from pipeline.mqtt.topics import matcher, plain_filter

Handler = Callable[[Message], None]


class Subscriptions:
    def __init__(self, on_error: Callable[[Exception], None]) -> None:
        """`on_error` gets what a handler raises."""
        self.on_stray: Handler = lambda message: None
        """Takes the messages that fit no subscription."""
        self._on_error = on_error
        self._by_topic: dict[str, tuple[Handler, ...]] = {}
        self._by_pattern: list[tuple[Callable[[str], object], Handler]] = []

    def add(self, topic_filter: str, handler: Handler) -> None:
        if {"+", "#"} & set(topic_filter) or plain_filter(topic_filter) != topic_filter:
            self._by_pattern.append((matcher(topic_filter), handler))
        else:
            self._by_topic[topic_filter] = (*self._by_topic.get(topic_filter, ()), handler)

    def clear(self) -> None:
        self._by_topic, self._by_pattern, self.on_stray = {}, [], lambda message: None

    def dispatch(self, message: Message) -> None:
        handlers = self._by_topic.get(message.topic, ())
        for takes, handler in self._by_pattern:
            if takes(message.topic):
                handlers += (handler,)
        try:
            for handler in handlers or (self.on_stray,):
                handler(message)
        except Exception as error:
            self._on_error(error)
