import re
import runpy
import sys
from pathlib import Path

import pytest

from support import run_python

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/tutorial.md"])
def test_a_pages_code_runs(page, tmp_path):
    """Its blocks run in turn, as one program."""
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert blocks
    run_python("".join(blocks), cwd=tmp_path)


def test_the_benchmarks_libraries_agree(monkeypatch, capsys):
    pytest.importorskip("duckdb")
    monkeypatch.setattr(sys, "argv", ["peers", "--rows", "999", "--distinct", "70", "--runs", "1"])
    runpy.run_path(str(ROOT / "python/benchmarks/peers.py"), run_name="__main__")
    assert "| join | 70 |" in capsys.readouterr().out
