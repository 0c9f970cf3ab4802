import asyncio


class Inbox(asyncio.Queue):
    @classmethod
    async def of(cls, connection, topic_filter, qos=0):
        inbox = cls()
        await connection.subscribe(topic_filter, inbox.put_nowait, qos)
        return inbox

    async def next(self):
        async with asyncio.timeout(20):  # Only so that a failure does not hang the suite.
            return await self.get()

    async def payloads(self, count):
        return [(await self.next()).payload for _ in range(count)]
