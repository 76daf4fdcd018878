"""Version 0.1.0's seeded results, pickles and specs. These tests are never to be edited."""

import importlib.util
import json
import pickle
import sys
import zipfile
from pathlib import Path

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec

_spec = importlib.util.spec_from_file_location(
    "released_cases", Path(__file__).with_name("released_cases.py")
)
cases = sys.modules["released_cases"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(cases)

with zipfile.ZipFile(cases.ARCHIVE) as _archive:
    STORED = {name: _archive.read(name) for name in _archive.namelist()}
EXPECTED = json.loads(STORED.pop("expected.json"))
SEEDED = cases.seeded_cases()


def as_released(name):
    # Room for the rounding of sums and of float32 features, but not for one other threshold.
    tolerance = 1e-5 if name.startswith(("network", "spec", "env/wrapped")) else 1e-8
    return pytest.approx(EXPECTED[name], rel=1e-11, abs=tolerance)


@pytest.mark.parametrize("group", dict.fromkeys(name.rpartition("/")[0] for name in SEEDED))
def test_seeded_results(group):
    for name, case in SEEDED.items():
        if name.rpartition("/")[0] == group:
            assert case() == as_released(name), name


@pytest.mark.parametrize("file", [file for file in STORED if file.endswith(".pickle")])
def test_a_pickle_continues_identically(file):
    name = file.removesuffix(".pickle")
    if name.startswith("network"):
        pytest.importorskip("sb3_contrib")
        if sys.version_info[:2] != (3, 11):
            pytest.skip("Stable-Baselines3's models hold bytecode, here of Python 3.11")
    loaded = pickle.loads(STORED[file])
    stored_again = pickle.loads(pickle.dumps(loaded))
    assert cases.continued(name, loaded) == as_released(name)
    assert cases.continued(name, stored_again) == as_released(name)


@pytest.mark.parametrize("file", [file for file in STORED if file.endswith(".json")])
def test_a_spec_with_wrappers_makes_the_same_environment(file):
    name, env = file.removesuffix(".json"), gym.make(EnvSpec.from_json(STORED[file].decode()))
    assert cases.continued(name, env) == as_released(name)
