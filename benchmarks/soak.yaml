# The link of benchmarks/soak.py, which gives the four ends their broker
code: hamming-15-11
mode: hybrid
frame: {payload_bytes: 32, crc: CRC-32}
channel: {p: 0.001}
link: {delay: 50 ms, loss: 2%, feedback_loss: 2%}
# These outlast the outages of all devices, but not those of the far ones.
arq: {max_retries: 16}
# Short queues, so that some messages overflow.
source: {type: mqtt, topic: "sensors/#", queue: 3}
sink: {type: mqtt}
reverse:
  link: {bit_rate: 50 kbit/s}
  source: {type: mqtt, topic: "commands/#", queue: 3}
  sink: {type: mqtt}
devices:
  id: ["sensors/{id}/#", "commands/{id}/#"]
  settings:
    "far-*": {channel: {p: 0.004}}
schedule:
  - {at: 2 s, for: 700 ms, every: 7 s, set: {link.loss: 1, reverse.link.loss: 1}}
  - {at: 4 s, for: 3 s, every: 13 s, device: "far-*", set: {link.loss: 1, reverse.link.loss: 1}}
  - {at: 1 s, for: 2 s, every: 5 s, set: {reverse.channel.p: 0.003}}
  - {at: 8 s, for: 3 s, every: 11 s, device: "far-*", set: {channel.p: 0.02}}
