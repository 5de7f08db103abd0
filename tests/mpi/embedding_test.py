"""The embedding example prints the same week alone and on any number of ranks."""

import os
import subprocess
import sys
from pathlib import Path


def output_of(*command: str) -> str:
    return subprocess.run(
        command, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ).stdout


def main() -> None:
    program = str(Path(sys.argv[1]) / "embedding")
    alone = output_of(program)
    day, _, slow_delivered, _, _, fast_delivered, _ = alone.splitlines()[-1].split()
    if day != "7" or not 0 < int(slow_delivered) < int(fast_delivered):
        sys.exit(f"fast depots should deliver more in a week than slow ones:\n{alone}")
    if mpiexec := os.environ.get("WARPKIT_MPIEXEC"):
        for ranks in ("2", "4"):
            shared = output_of(mpiexec, "-n", ranks, program)
            if shared != alone:
                sys.exit(f"on {ranks} ranks:\n{shared}\nalone:\n{alone}")


if __name__ == "__main__":
    main()
