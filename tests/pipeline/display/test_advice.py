from coding.crc import Crc
from pipeline.display.advice import _table
from tests.pipeline.reporting.invented import reading


def test_a_design_is_spelled_out_and_a_custom_crc_known_by_its_width(drawn):
    entry = {
        "code": "conv-k7-punctured",
        "mode": "hybrid",
        "protocol": "go-back-n",
        "max_retries": 32,
        "crc": Crc.of(width=16, poly=0x1235, init=0, refin=False, refout=False, xorout=0).name,
        "payload_bits": 8192,
        "efficiency": 0.5,
        "meets_limits": True,
        "metrics": {
            "residual_frame_error_rate": reading(None, 0, 1e-4, 1e-12, "approximate"),
            "latency_p99_s": reading(0.25),
        },
    }
    assert drawn(_table([entry]))[1:] == [
        "1 conv-k7-punctured 1024 0.5000 <1.0e-04 ~1.0e-12 250 ms",
        "hybrid GBN, 32 retries, 16-bit CRC",
    ]
