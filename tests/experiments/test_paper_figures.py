import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def test_the_quick_run_draws_three_figures_and_spares_those_of_the_docs(tmp_path):
    image = pytest.importorskip("matplotlib.image")

    def published():
        return {file: file.read_bytes() for file in ROOT.glob("docs/figures/paper-*")}

    before = published()
    command = [sys.executable, ROOT / "bench" / "paper.py", "--quick", "--output", tmp_path]
    subprocess.run(command, check=True, capture_output=True)
    assert published() == before
    for number in (1, 2, 3):
        pixels = image.imread(tmp_path / f"paper-{number}.png")
        assert (pixels[..., 0] != pixels[..., 2]).mean() > 0.002  # the curves are coloured
