import json

import pytest

from pipeline.cli import main


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("CRC-8/SMBUS", "0xF4"),
        ("CRC-16/KERMIT", "0x2189"),
        ("CRC-16/IBM-3740", "0x29B1"),
        ("CRC-16/MODBUS", "0x4B37"),
        ("CRC-24/BLE", "0xC25A56"),
        ("CRC-32/ISO-HDLC", "0xCBF43926"),
    ],
)
def test_check_values(noisylink, name, check):
    report = json.loads(noisylink(f"crc {name} --payload-bytes 1 --json").out)
    assert (report["name"], report["check"]) == (name, check)


def test_parameters_find_their_name_and_their_missed_errors(capsys):
    typed = "{polynomial: x^16 + x^12 + x^5 + 1}"
    assert main(["crc", typed, "--payload-bits", "48", "--p", "1e-9", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["name"], report["d_min"]) == ("CRC-16/XMODEM", 4)
    assert report["weights"].items() >= {"4": 84, "6": 2430}.items()
    (row,) = report["undetected"]
    assert row["exact"] and row["probability"] == pytest.approx(84e-36, rel=1e-6, abs=0)


def test_an_ambiguous_name_says_what_it_is_taken_for(noisylink):
    text = noisylink("crc CRC-CCITT").out
    assert "taken for CRC-16/KERMIT" in text and "CRC-16/XMODEM" in text
    assert "taken for" not in noisylink("crc KERMIT").out


def test_what_cannot_be_counted_is_labelled(noisylink):
    text = noisylink("crc CRC-64/XZ --payload-bytes 9000 --p 0.1%").out
    assert "distance is at least 4" in text and "estimate" in text and "exact" not in text


def test_the_names_are_listed(noisylink):
    assert "CRC-24/BLE" in noisylink("crc").out.split()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("crc CRC-16/KERMT", "Did you mean CRC-16/KERMIT?"),
        ("crc CRC-32 --p 2", "--p: "),
        ("crc CRC-32 --payload-bits 8 --payload-bytes 1", "not both"),
        ("crc --payload-bits 8", "Name a CRC"),
        ("crc {}", "polynomial: This key is required"),
        ("code info CRC-16/KERMIT", "noisylink crc"),
    ],
)
def test_bad_input(noisylink, line, message):
    outcome = noisylink(line)
    assert outcome.status == 2 and message in outcome.err
