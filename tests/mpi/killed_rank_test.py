"""A rank that is killed in mid-run ends the whole job, with a failure and no survivor."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

PATIENCE = 60.0  # only tells a hang from an end


def status_of(pid: int) -> list[str]:
    """The fields of /proc/PID/stat from the state on; none if the process has ended."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return []
    return [] if fields[0] == "Z" else fields


def is_simulating(pid: int) -> bool:
    """Half a second of user time is far more than starting takes."""
    fields = status_of(pid)
    return bool(fields) and int(fields[11]) > os.sysconf("SC_CLK_TCK") / 2


def await_that(claim: str, holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        if time.monotonic() > deadline:
            sys.exit(f"failed: {claim}")
        time.sleep(0.05)


def check(mpiexec: str, phold: Path, folder: Path) -> None:
    def ranks() -> list[int]:
        return sorted(int(path.name) for path in folder.iterdir())

    record_pid = ["sh", "-c", ': > "$0/$$"; exec "$@"', str(folder)]
    endless = [str(phold), "--threads", "1", "--lps", "1024", "--end", "1e12"]
    job = subprocess.Popen([mpiexec, "-n", "2", *record_pid, *endless], stdin=subprocess.DEVNULL)
    try:
        await_that("both ranks run", lambda: sum(map(is_simulating, ranks())) == 2)
        os.kill(ranks()[1], signal.SIGKILL)
        await_that("the job ends", lambda: job.poll() is not None)
        await_that("no rank survives", lambda: not any(map(status_of, ranks())))
    finally:
        if job.poll() is None:
            job.terminate()
    if job.returncode == 0:
        sys.exit("failed: the job reports success")


def main() -> int:
    mpiexec = os.environ.get("WARPKIT_MPIEXEC")
    if mpiexec is None or not Path("/proc/self/stat").exists():
        return 77
    with tempfile.TemporaryDirectory() as folder:
        check(mpiexec, Path(sys.argv[1]) / "phold", Path(folder))
    return 0


if __name__ == "__main__":
    sys.exit(main())
