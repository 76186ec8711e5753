"""The country model beside the plain SciPy one, and the default plan beside the even model's."""

import country_reference
from measure import ROOT, command, released_source, seconds, show
from peers import has

from rubella.country.population.demography import national
from rubella.country.transmission.projection import Moment
from rubella.country.transmission.settings import Settings
from rubella.country.vaccination.programme import Programme
from rubella.country.vaccination.strategies import routine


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
    with released_source() as released:
        sources = [ROOT / "src", *[released] * bool(released and has("the first release", "numba"))]
        # In turns, as the machine's speed drifts. Each one's first run compiles.
        turns = [[command("plan", "Indonesia", source=s) for s in sources] for _ in range(4)]
    (mine, memory), *others = (min(runs[1:]) for runs in zip(*turns, strict=True))
    show("rubella plan Indonesia, with intervals and figures", f"{mine:.1f} s, {memory:.0f} MB")
    first = min(command("plan", "Indonesia", cold=True)[0] for _ in range(3))
    show("  with nothing compiled", f"{first:.1f} s; {first - mine:+.1f} s")
    for theirs, their_memory in others:
        show(
            "the first release, with even coverage",
            f"{theirs:.1f} s, {their_memory:.0f} MB; {mine / theirs:.2f}x",
        )
        show("  with nothing compiled", f"{turns[0][1][0]:.1f} s")


one_run("Indonesia, 1950 to 2100, even coverage", 0)
one_run("the same with eight groups from 2025", 1)
default_plan()
show(
    "all countries, 8 strategies, 20 draws",
    "{:.0f} s, {:.0f} MB".format(*command("plan", "--all", "--draws", 20)),
)
