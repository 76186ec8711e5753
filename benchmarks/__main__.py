"""`python benchmarks [NAME ...]` runs each benchmark in its own process. Linux or macOS."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from rubella.engine.llvm import host

NAMES = (
    "engine",
    "sweeps",
    "theory",
    "country",
    "regions",
    "saved",
    "fitting",
    "stochastic",
    "page",
    "cluster",
)
HERE = Path(__file__).parent
environment = os.environ | {"PYTHONPATH": str(HERE.parent / "tests"), "OPENBLAS_NUM_THREADS": "1"}

names = ", ".join(name for name in ("avx2", "avx512f", "neon") if f"+{name}" in host()[1])
print(f"Vector instructions: {names or 'unknown'}")
failed = []
for name in sys.argv[1:] or NAMES:
    print(f"\n{name}", flush=True)
    with tempfile.TemporaryDirectory() as saved_data:  # never the user's own
        command = [sys.executable, HERE / f"{name}.py"]
        if subprocess.run(command, env=environment | {"RUBELLA_DATA": saved_data}).returncode:
            failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
