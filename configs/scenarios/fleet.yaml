# A service for many devices: each one on sensors/<id>/... has a bad radio link of its own
code: none
mode: arq
frame: {payload_bytes: 32, crc: CRC-32}
channel: {type: bsc, p: 0.001}
link: {bit_rate: 250 kbit/s, delay: 10 ms}
arq: {protocol: selective-repeat}
source: {type: mqtt, topic: "sensors/#"}
sink: {type: mqtt, prefix: received}
devices:
  id: "sensors/{id}/#"
  settings:
    # Two full frames in three are damaged, and each retransmission costs 0.4 s.
    "far-*": {channel: {p: 0.004}, link: {delay: 200 ms}}
