"""The country model beside the plain SciPy one, and the default plan beside the even model's."""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

import country_reference
from measure import command, seconds, show

from rubella.country.population.demography import national
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import Programme
from rubella.country.vaccination.strategies import routine
from rubella.engine.llvm import host

EVEN_RELEASE = "5757bf27ddd17d869f1bb4968dc4726adb136eb6"
"""The last with even coverage, compiled by Numba."""
ROOT = Path(__file__).parent.parent


def one_run(label, spread):
    demography, programme = national("IDN"), Programme(routine(2025, 0.6, 9))
    mine = seconds(
        lambda: Moment.endemic(demography, Settings(spread=spread)).run(programme, 151), 20
    )

    def doses(year, month):
        return [((0, 1), [9], 0.6)] * (year >= 2025)

    peer = seconds(
        lambda: country_reference.project(demography, 5, 2100, doses, settling=10, spread=spread), 1
    )
    show(label, f"{1e3 * mine:.1f} ms; SciPy {peer:.1f} s; {peer / mine:.0f}x")


def default_plan():
    archive = subprocess.run(["git", "archive", EVEN_RELEASE, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        show("the even release", "skipped: this is not a clone with its history")
        show("rubella plan Indonesia", "{:.1f} s, {:.0f} MB".format(*command("plan", "Indonesia")))
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        sources = ROOT / "src", Path(folder) / "src"
        # In turns, as the machine's speed drifts. Each one's first run compiles.
        turns = [[command("plan", "Indonesia", source=s) for s in sources] for _ in range(6)]
    (mine, memory), (theirs, their_memory) = (min(runs[1:]) for runs in zip(*turns, strict=True))
    show("rubella plan Indonesia, with intervals and figures", f"{mine:.1f} s, {memory:.0f} MB")
    show(
        "the same in the even release",
        f"{theirs:.1f} s, {their_memory:.0f} MB; {mine / theirs:.2f}x",
    )
    first = command("plan", "Indonesia", cold=True)[0]
    show("the first plan ever", f"{first:.1f} s; the even release {turns[0][1][0]:.1f} s")


show("vector instructions", "AVX-512" if "+avx512f" in host()[1] else "AVX2 or other")
one_run("Indonesia, 1950 to 2100, even coverage", 0)
one_run("the same with eight groups from 2025", 1)
default_plan()
show(
    "all countries, 8 strategies, 20 draws",
    "{:.0f} s, {:.0f} MB".format(*command("plan", "--all", "--draws", 20)),
)
