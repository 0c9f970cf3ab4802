import pytest


@pytest.fixture
def summary():
    chances = {"clean": 0.9, "corrected": 0.08, "detected": 0.02, "undetected": 6.79e-6}
    chances["miscorrected"] = 0.0
    counts = {"clean": 700, "corrected": 200, "detected": 99, "undetected": 1, "miscorrected": 0}
    return {
        "seed": 7,
        "scenario": {"name": "greenhouse"},
        "complete": True,
        "words": {"sent": 1000, **counts},
        "transmissions": {"sent": 2000, **counts, "lost": 1000, "repeats": 1099, "repair": 0},
        "frames": {"offered": 901, "delivered": 900, "wrong": 1, "dropped": 1, "recovered": 0},
        "messages": {"offered": 901, "delivered": 900, "wrong": 1, "dropped": 1}
        | {"overflow": 0, "interrupted": 0, "refused": 0, "waiting": 0}
        | {"no_device": 0, "past_max": 0, "recovered": 0},
        "message_wall_latency_s": {"p50": None, "p99": None, "max": None},
        "overdue_s": None,
        "held_s": None,
        "message_latency_s": {"p50": None, "p99": None, "max": None},
        "changes": [],
        "transport": {"ignored": 0, "restarts": 0},
        "bits": {"sent": 14000, "flipped": 402, "delivered": 3600, "wrong": 2, "output_wrong": 6},
        "link_seconds": 2.5,
        "wall_seconds": 0.25,
        "lag_s": None,
        "efficiency": 0.25,
        "latency_s": {"p50": 0.01, "p99": 0.03, "max": 0.05},
        "theory": {
            "words": chances,
            "transmissions": {**chances, "lost": 0.5},
            "efficiency": 0.26,
            "approximate": ["transmissions"],
        },
    }
