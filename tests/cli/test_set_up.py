"""Faults of the machine and of the moment, which must not look like faults of fitfrac."""

import os
import subprocess
import sys

from fitfrac.inference.sampling import sampler


def test_ctrl_c_while_sampling_prints_one_line(cli, monkeypatch):
    run_block = sampler._run_block

    class Interrupted:
        def log_density(self, z):
            raise KeyboardInterrupt

    monkeypatch.setattr(sampler, "_run_block", lambda state, target, *rest: run_block(state, Interrupted(), *rest))
    words = ["fit", "malaysia-who-may-2020", "--transmission", "constant", "--alpha", 1, "--json"]
    run = cli(*words)
    said = [line for line in run.err.splitlines() if line and not line.startswith("Compiling")]
    assert run.status != 0 and run.out == "" and said == ["Stopped. Earlier results are untouched."]


def test_a_sampled_fit_loads_no_slow_library_and_leaves_emcee_whole():
    code = (
        "import sys, fitfrac; fitfrac.fit('malaysia-who-may-2020', transmission='constant', max_steps=20); "
        "assert not {'arviz', 'matplotlib', 'scipy.stats', 'scipy.optimize'} & {*sys.modules}; "
        "import emcee; print(emcee.moves.kde.gaussian_kde([0.0, 1.0, 2.0]).n)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "3\n"


def test_arviz_loads_where_the_users_cache_folder_cannot_be_made(tmp_path):
    import matplotlib

    (tmp_path / "file").touch()
    # matplotlib copes by itself, but only after seconds spent on listing fonts again.
    folders = {"XDG_CACHE_HOME": str(tmp_path / "file" / "cache"), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    script = (
        "import numpy, fitfrac.inference.arviz_bridge as b; print(b._arviz().rhat(numpy.arange(40.0).reshape(2, 20)))"
    )
    run = subprocess.run([sys.executable, "-c", script], env=os.environ | folders, capture_output=True, text=True)
    assert run.returncode == 0 and float(run.stdout) > 1.5, run.stderr
