from pathlib import Path

import numpy as np
import pytest
import yaml

import coding
from coding import WordStatus
from tests.coding.textbook import bits, decode, encode, text

EXAMPLES = yaml.safe_load((Path(__file__).parents[2] / "worked-examples.yaml").read_text("utf-8"))
POLYNOMIALS = {"1 + X + X^3": 0b1011, "x^3 + x + 1": 0b1011}


def has_constructor(example):
    return example["code"]["type"] != "codebook" and "equations" not in example["code"]


def build(definition):
    arguments = {
        key: [bits(row) for row in value]
        if isinstance(value, list)
        else POLYNOMIALS.get(value, value)
        for key, value in definition.items()
    }
    return getattr(coding, arguments.pop("type"))(**arguments)


every_example = pytest.mark.parametrize(
    "example", list(filter(has_constructor, EXAMPLES["codes"])), ids=lambda example: example["name"]
)


@every_example
def test_matrices_weights_and_codewords(example):
    code = build(example["code"])
    assert (code.length, code.dimension) == (example["n"], example["k"])
    assert code.minimum_distance == example["d_min"]
    assert {w: n for w, n in enumerate(code.weight_distribution) if n} == example["weights"]
    for matrix in {"generator", "parity_check"} & example.keys():
        assert [text(row) for row in getattr(code, matrix)] == example[matrix]
    coded = encode(code, np.array([bits(message) for message in example["encode"]]))
    assert [text(word) for word in coded] == list(example["encode"].values())


@every_example
def test_decoding(example):
    code = build(example["code"])
    bounded, complete = code.decoder((example["d_min"] - 1) // 2), code.decoder("complete")
    for received, expected in example.get("decode", {}).items():
        word = bits(received)
        (message,), (status,) = decode(bounded, word[None])
        found = {
            "syndrome": text(bounded.syndrome(word)),
            "status": WordStatus(status).name.lower(),
            "message": text(message),
            "codeword": text(encode(code, message[None])[0]),
        }
        for key in expected.keys() - {"nearest"}:
            assert found[key] == expected[key]
        candidates = expected.get("nearest") or [expected["codeword"]]
        assert text(encode(code, decode(complete, word[None])[0])[0]) in candidates
        assert complete.is_ambiguous(word) == (len(candidates) > 1)


@pytest.mark.parametrize(
    "example", [each for each in EXAMPLES["other_codes"] if "majority" in each]
)
def test_majority_votes(example):
    messages, _ = decode(
        build(example["code"]).decoder(), np.array([bits(word) for word in example["majority"]])
    )
    assert [text(message) for message in messages] == list(example["majority"].values())


@pytest.mark.parametrize(
    ("what", "decoder", "outcome"),
    [
        (
            "repetition (24,8) by majority: message right",
            coding.repetition(8, 3).decoder(),
            "right",
        ),
        ("repetition (5,1) by majority: bit right", coding.repetition(1, 5).decoder(), "right"),
        (
            "repetition (15,3) by majority: message right",
            coding.repetition(3, 5).decoder(),
            "right",
        ),
        ("Hamming (7,4), detection only: undetected", coding.hamming(3).decoder(0), "undetected"),
        ("Hamming (7,4), correcting: word wrong", coding.hamming(3).decoder(), "undetected"),
    ],
)
def test_probabilities(what, decoder, outcome):
    (example,) = (each for each in EXAMPLES["probabilities"] if each["what"] == what)
    found = getattr(decoder.word_chances(example["p"]), outcome)
    assert float(f"{found:.6f}" if outcome == "right" else f"{found:.3e}") == example["value"]
