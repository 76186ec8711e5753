"""`python benchmarks [NAME ...]` runs each benchmark in its own process. Linux or macOS."""

import os
import subprocess
import sys
from pathlib import Path

NAMES = ("engine", "sweeps", "country", "fitting", "stochastic", "page", "cluster")
HERE = Path(__file__).parent
environment = os.environ | {"PYTHONPATH": str(HERE.parent / "tests"), "OPENBLAS_NUM_THREADS": "1"}

for name in sys.argv[1:] or NAMES:
    print(f"\n{name}", flush=True)
    subprocess.run([sys.executable, HERE / f"{name}.py"], env=environment, check=True)
