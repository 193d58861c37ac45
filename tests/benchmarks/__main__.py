"""Runs each benchmark at full size, one after another: `python -m tests.benchmarks [NAME ...]`."""

import os
import subprocess
import sys
from pathlib import Path


def main(wanted):
    scripts = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = [script.stem for script in scripts if "def main(" in script.read_text()]
    if unknown := set(wanted) - set(names):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(names)}.")
    failed = []
    for name in wanted or names:
        print(f"\n## {name}", flush=True)
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # idle BLAS threads spin, and count as CPU time
        if subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], env=environment).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Did not finish: {', '.join(failed)}. Some benchmarks need the public data in LPF_DATA.")


if __name__ == "__main__":
    main(sys.argv[1:])
