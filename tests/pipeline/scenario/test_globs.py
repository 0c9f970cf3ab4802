"""The index of globs, against trying each in turn."""

import random
from fnmatch import fnmatchcase

from pipeline.scenario import globs


def test_the_index_finds_what_trying_each_glob_finds():
    dice = random.Random(1)

    def words(signs, count):
        return ["".join(dice.choices(signs, k=dice.randint(1, 5))) for _ in range(count)]

    patterns = list(dict.fromkeys(words(["a", "b", "*", "?", "[", "]", "!", "[ab]", "[!a]"], 400)))
    index = globs.indexed(patterns)
    for device in words("aab[]!*", 300):
        fitting = [it for it in patterns if it == device or fnmatchcase(device, it)]
        assert index.selecting(device) == fitting


def test_a_device_is_not_tried_against_the_globs_of_others(monkeypatch):
    index = globs.indexed(glob for it in range(1000) for glob in (f"site{it}-*", f"*-unit{it}"))
    tried = []
    monkeypatch.setattr(globs, "selects", lambda glob, _: tried.append(glob) or True)
    assert index.selecting("site7-unit12") == sorted(tried, reverse=True) == ["site7-*", "*-unit12"]
