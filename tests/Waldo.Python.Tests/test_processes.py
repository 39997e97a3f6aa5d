import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"

SCRIPT = """
import time, waldo
def simulator(theta, rng):
    print("called", flush=True)
    time.sleep({pause})
    return rng.normal(theta)
waldo.{call}
"""


def start(call, pause, **environment):
    script = SCRIPT.format(call=call, pause=pause)
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=pipe,
        stderr=pipe,
        env={**os.environ, **environment},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["notebook", "terminal"])
def test_an_interrupt_leaves_no_process_and_no_file(send, tmp_path):
    with start("measure(simulator, {'a': (0, 1)}, [0.5], 1000)", 600, TMPDIR=str(tmp_path)) as python:
        python.stdout.readline()
        time.sleep(0.2)
        send(python.pid, signal.SIGINT)
        assert b"KeyboardInterrupt" in python.communicate(timeout=60)[1]
    with pytest.raises(ProcessLookupError):
        os.killpg(python.pid, 0)
    assert list(tmp_path.iterdir()) == []


def test_progress_is_shown_only_to_someone_who_watches():
    call = "measure(simulator, {'a': (-9, 9)}, [0.5], 2000)"
    assert b"Simulating round" in start(call, 0, WALDO_PROGRESS="1").communicate()[1]
    assert start(call, 0).communicate()[1] == b""


def test_a_program_with_one_generator_for_a_batch_has_exact_tests(tmp_path):
    def waldo(*arguments):
        return subprocess.run(["waldo", *arguments], cwd=tmp_path, capture_output=True, text=True, check=True).stderr

    program = ["--command", f"python {EXAMPLES / 'pareto_numpy.py'}", "--batch-rows", "700"]
    simulate = ["simulate", *program, "--bounds", "shape=0.5:10", "--draws"]
    waldo(*simulate, "--rows", "4000", "--out", "rows.csv")
    waldo(*simulate, "--rows", "2000", "--seed", "2", "--out", "fresh.csv")
    waldo("fit", "--calibration=rows.csv", "--split=0.5", "--parameters=shape", "--bounds=shape=0.5:10", "--out=model")
    notes = waldo(
        "test", "model", "--data=fresh.csv", "--exact", "--simulations=99", "--level=0.9", *program, "--out=t.csv"
    )

    assert "ignores-seed" not in notes
    # Three standard errors.
    assert pd.read_csv(tmp_path / "t.csv").covered.mean() == pytest.approx(0.9, abs=3 * (0.09 / 2000) ** 0.5)
