# The link that docker-compose.yml runs, from sensors/# to received/sensors/#.
# After a change: docker compose restart
name: testbed
code: hamming-7-4
mode: hybrid
frame: {payload_bytes: 32, crc: CRC-32}
channel: {type: bsc, p: 0.005}
link: {bit_rate: 250 kbit/s, delay: 10 ms}
source: {type: mqtt, topic: "sensors/#"}
sink: {type: mqtt, prefix: received}
