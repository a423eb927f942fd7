"""What was written against, or stored by, each release in tests/frozen."""

from pathlib import Path

from support import run_python

FROZEN = Path(__file__).parents[2] / "tests/frozen"


def test_every_released_script_runs():
    scripts = sorted(FROZEN.glob("*/script.py"))
    assert scripts
    for script in scripts:
        run_python(f"import runpy; runpy.run_path({str(script)!r})")
