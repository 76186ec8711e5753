"""The other programs that we time. Run this to install those that have a wheel for this machine."""

import importlib
import subprocess
import sys
import tomllib

from measure import ROOT, show


def has(label, *modules):
    """Whether a peer can be imported. If not, says why it is skipped."""
    try:
        for name in modules:
            importlib.import_module(name)
    except (ImportError, OSError) as error:
        show(label, f"skipped: {error}")
        return False
    return True


def install():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pip = [sys.executable, "-m", "pip", "install", "--only-binary", ":all:"]
    for peer in project["optional-dependencies"]["benchmarks"]:
        # The pins keep a peer from changing the versions that we run on.
        command = [*pip, "-c", ROOT / "requirements-dev.txt", peer]
        if (ended := subprocess.run(command, capture_output=True, text=True)).returncode:
            causes = [line for line in ended.stderr.splitlines() if line.startswith("ERROR")]
            show(peer, f"does not install, and will be skipped. {' '.join(causes[:1])[:200]}")


if __name__ == "__main__":
    install()
