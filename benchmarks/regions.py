"""Regions beside laser-measles, how their cost grows, and the search.

LASER_PYTHON names a Python that has laser-measles.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measure import command, seconds, show

from rubella.country.plan.file_reader import read_request
from rubella.country.plan.user_data import gather

ONE_CORE = dict.fromkeys(("NUMBA_NUM_THREADS", "POLARS_MAX_THREADS", "OMP_NUM_THREADS"), "1")


def made_up_regions(count, folder):
    generator = np.random.default_rng(1)
    sizes, coverage = generator.lognormal(0, 1, count), generator.normal(1.8, 0.8, count)
    rows = [
        f"R{number},{285e6 * size / sizes.sum():.0f},{c:.1%},{0.93 * c:.1%},{0.95 * c:.1%}\n"
        for number, (size, c) in enumerate(zip(sizes, 1 / (1 + np.exp(-coverage)), strict=True))
    ]
    path = Path(folder) / f"{count}.csv"
    path.write_text("region,population,dose 1,dose 2,campaign 2018\n" + "".join(rows))
    return path


def thirty_years(path):
    """The seconds of the current programme: at the stated settings, and in a draw with chance."""
    inputs = gather(read_request("IDN", {"regions": path}))
    place, settings = inputs.place, inputs.request.settings
    programme = place.placed(place.history)
    pasts = place.past(settings).end, place.drawn_past(settings, 0, 0).end
    return [seconds(lambda past=past: past.run(programme, 30).crs, 5) for past in pasts]


def laser(count):
    if not (python := os.environ.get("LASER_PYTHON")):
        return None
    script = Path(__file__).with_name("laser_peer.py")
    output = subprocess.check_output([python, script, str(count)], env=os.environ | ONE_CORE)
    return float(output.split()[-1])


def whole(label, *arguments):
    show(label, "{:.0f} s, {:.0f} MB".format(*(found := command(*arguments))))
    return found[0]


with tempfile.TemporaryDirectory() as scratch:
    files = {count: made_up_regions(count, scratch) for count in (38, 380, 514)}
    few, peer, many = thirty_years(files[38]), laser(38), thirty_years(files[380])
    show("laser-measles, 38 patches, 30 years", f"{peer:.3f} s" if peer else "set LASER_PYTHON")
    for label, small, large in zip(("daily steps", "a draw with chance"), few, many, strict=True):
        beside = f"; {peer / small:.2f}x as fast" if peer else ""
        show(f"38 regions, 30 years, {label}", f"{small:.3f} s{beside}")
        show("  380 regions", f"{large:.2f} s; {large / small:.1f}x the time")
    command("plan", "IDN", "--regions", files[38], "--draws", 10, "--years", 2)  # compiles
    whole("the default brief, 38 regions", "plan", "IDN", "--regions", files[38])
    short = [
        whole(
            f"a brief of 10 draws, {count} regions", "plan", "IDN", "--regions", path, "--draws", 10
        )
        for count, path in files.items()
    ]
    show("  380 regions over 38", f"{short[1] / short[0]:.1f}x the time")
    whole("optimize Indonesia", "optimize", "IDN", "--budget", 3e8)
    whole("optimize, 38 regions", "optimize", "IDN", "--regions", files[38], "--budget", 2.4e8)
