# A service: what is published on sensors/# crosses a bad radio link to received/sensors/#
code: none
mode: arq
frame: {payload_bytes: 32, crc: CRC-32}
# One full frame in four is damaged, and is sent again.
channel: {type: bsc, p: 0.001}
link: {bit_rate: 250 kbit/s, delay: 10 ms}
arq: {protocol: selective-repeat}
source: {type: mqtt, topic: "sensors/#"}
sink: {type: mqtt, prefix: received}
