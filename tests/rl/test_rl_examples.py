"""Each example in examples/rl, run in an empty folder."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from threshenv_agents import compare

EXAMPLES = Path(__file__).parents[2] / "examples" / "rl"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def output_of(*arguments, **environment):
    environment = {**os.environ, "OMP_NUM_THREADS": "1", **environment}
    return subprocess.check_output([sys.executable, *arguments], text=True, env=environment)


def test_sb3_in_ten_lines(sb3):
    threshold = runpy.run_path(str(EXAMPLES / "sb3_ppo.py"))["threshold"]
    # U(γ) = γ (1 − γ²) / 2 has the mean 1/8 under random play.
    assert threshold * (1 - threshold**2) / 2 > (1 / 8 + 3**-1.5) / 2


def test_meta_training_names_both_protocols(sb3, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["meta_training.py", "4096"])
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setattr(
        "threshenv_agents.compare", lambda *given, seeds: compare(*given, seeds=2, jobs=1)
    )
    runpy.run_path(str(EXAMPLES / "meta_training.py"))
    table = capsys.readouterr().out
    assert "meta-trained, 4,096 steps, deterministic" in table
    assert "from scratch" in table
    assert "poly-inf" in table


def test_rl_zoo(tmp_path):
    pytest.importorskip("rl_zoo3")
    command = "-m rl_zoo3.train --algo ppo --env threshenv/Online-v0 --gym-packages threshenv"
    short = "--env-kwargs instance:'random' horizon:64 -n 2048 --eval-freq 1024 --seed 0"
    output_of(*f"{command} {short}".split(), "--conf-file", str(EXAMPLES / "rl_zoo.yml"))
    (evaluations,) = tmp_path.glob("logs/ppo/*/evaluations.npz")
    with np.load(evaluations) as stored:
        assert (stored["ep_lengths"] == 64).all()
        assert stored["results"].mean() > 0


def test_minari(tmp_path):
    pytest.importorskip("minari")
    output = output_of(str(EXAMPLES / "minari_dataset.py"), MINARI_DATASETS_PATH=str(tmp_path))
    assert "10 episodes, 2000 steps" in output
    played, recorded = map(float, re.findall(r"as \w+: +(\S+)", output))
    assert played == recorded > 0
