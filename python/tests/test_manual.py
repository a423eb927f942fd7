import re
import runpy
import sys
from pathlib import Path

import pytest

from support import run_python

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/dictionaries.md", "docs/tutorial.md"]
)
def test_a_pages_code_runs(page, tmp_path):
    """Its blocks run in turn, as one program."""
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert blocks
    run_python("".join(blocks), cwd=tmp_path)


def test_the_embedding_table_learns(tmp_path):
    pytest.importorskip("torch")
    (block,) = re.findall(
        r"^```py\n(.*?)^```", (ROOT / "docs/dictionaries.md").read_text(), re.M | re.S
    )
    assert len(block.splitlines()) < 40
    checks = """
assert len(embedding.ids) == 1000 < len(seen), "some ids were evicted"
assert sum(losses[-5:]) < sum(losses[:5]) / 2, losses
"""
    run_python(block + checks, cwd=tmp_path)


@pytest.mark.long
def test_the_benchmarks_libraries_agree(monkeypatch, capsys):
    pytest.importorskip("duckdb")
    monkeypatch.syspath_prepend(ROOT / "python/benchmarks")
    monkeypatch.setattr(sys, "argv", ["peers", "--rows", "999", "--distinct", "70", "--runs", "1"])
    runpy.run_path(str(ROOT / "python/benchmarks/peers.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert all(
        row in printed
        for row in ("| join | 70 |", "| `isin` of 666", "| 10: ", "| Strings | 9,990 |", "| lfu |")
    )
