"""The public known-answer batches, through the checker that comes with them."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(("kind", "options"), [("cases", []), ("real", []), ("real", ["--cli"])])
def test_every_expected_row_holds(shared, api, kind, options):
    command = [sys.executable, shared / "tools" / "check_case.py", *options, *sorted((shared / kind).iterdir())]
    run = subprocess.run(command, capture_output=True, text=True, encoding="utf-8")
    assert run.returncode == 0, run.stdout + run.stderr
