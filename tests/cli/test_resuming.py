"""A command that is killed while it samples continues from its checkpoint."""

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from fitfrac.inference.sampling import checkpoint, sampler

DATA = ["malaysia-who-may-2020", "--model", "sir", "--set", "gamma=0.1", "--set", "reporting=1"]
# A fit as short as a test's would be over before its first checkpoint was due.
EAGER = (
    "from fitfrac.inference.sampling import checkpoint; checkpoint._SECONDS_BETWEEN_SAVES = 0; "
    "from fitfrac.cli import main; main()"
)


@pytest.fixture
def blocks(monkeypatch):
    """The step at which each block of sampling began."""
    begun, run_block = [], sampler._run_block
    monkeypatch.setattr(checkpoint, "_SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(
        sampler, "_run_block", lambda state, *rest: (begun.append(state.total_steps), run_block(state, *rest))
    )
    return begun


def checkpoints(folder):
    return sorted(Path(folder).glob("checkpoint-*.npz"))


def test_a_killed_fit_resumes_to_the_same_numbers_and_ignores_a_stale_checkpoint(cli, blocks, monkeypatch):
    monkeypatch.setattr("fitfrac.reporting.page.render_page", lambda *arguments: "")
    words = ["fit", *DATA, "--max-steps", "128", "--json"]
    with subprocess.Popen([sys.executable, "-c", EAGER, *words, "--out", "killed"]) as process:
        while not checkpoints("killed") and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    assert process.returncode != 0
    assert not Path("killed/fit.json").exists()
    shutil.copytree("killed", "stale")
    others = [path.read_bytes() for path in checkpoints("stale")]

    resumed = cli(*words, "--out", "killed")
    assert blocks[0] == int(re.search(r"Resuming the sampler at step (\d+)", resumed.err)[1]) > 0
    assert resumed.json == cli(*words).json

    blocks.clear()
    changed = [*words, "--end", "2020-05-28"]
    stale = cli(*changed, "--out", "stale")
    assert blocks[0] == 0
    assert stale.json["parameters"] != resumed.json["parameters"]
    assert checkpoints("killed") == []
    # The other run may still be going, or be resumed.
    assert [path.read_bytes() for path in checkpoints("stale")] == others


@pytest.mark.parametrize("command", ["order", "forecast", "report"])
def test_no_sampling_is_lost_when_the_results_cannot_be_written(cli, blocks, monkeypatch, command):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    # A fixed order spares the report its comparison.
    words = [command, *DATA, "--max-steps", "20", "--out", "out", *["--alpha", "1"] * (command != "order")]
    with monkeypatch.context() as patch:
        patch.setattr("fitfrac.cli.output.write_together", full_disk)
        patch.setattr("fitfrac.reporting.page.render_page", lambda *arguments: "")
        assert cli(*words).status == 1
        runs = blocks.count(0)
        assert len(checkpoints("out")) == runs > 0
        blocks.clear()
        assert cli(*words).err.count("Resuming the sampler at step 20") == runs
        assert blocks == []


def test_a_checkpoint_that_is_damaged_or_from_other_code_is_never_trusted(tmp_path, monkeypatch):
    path, draws = tmp_path / "checkpoint.npz", np.random.default_rng(0).normal(size=(900, 2))
    state, saved = (
        checkpoint.RunState(draws, draws[:8], draws[None, :8], total_steps=32),
        checkpoint.Checkpoint(path, "a"),
    )
    saved._write(state)
    whole = path.read_bytes()
    assert saved.load().total_steps == 32
    flips = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(0, len(whole), 53)]
    for damaged in [whole[:-30], whole.replace(b"(900, 2)", b"(100, 2)"), *flips]:
        path.write_bytes(damaged)
        found = saved.load()
        assert found is None or all(np.array_equal(value, vars(found)[name]) for name, value in vars(state).items())
    path.write_bytes(whole)
    monkeypatch.setattr(checkpoint, "code_digest", lambda: "other")
    assert checkpoint.Checkpoint(path, "a").load() is None
