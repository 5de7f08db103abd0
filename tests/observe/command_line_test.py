"""The command line that all model programs share."""

import json
import os
import pty
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

PROGRAMS = Path(sys.argv[1]).resolve()
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
PHOLD = [str(PROGRAMS / "phold"), "--lps", "256", "--events-per-lp", "2"]
KEYS = {"committed_events", "executed_events", "efficiency", "event_rate", "wall_seconds", "digest",
        "stop_reason", "gvt_rounds", "reductions", "remote_events", "anti_events", "held_events",
        "migrations", "peak_bytes", "policies"}
SMALL_RUNS = [
    ["circuit", str(EXAMPLES / "circuit/counter.bench"), "--random-vectors", "50"],
    ["dragonfly", "--routers-per-group", "2", "--global-links", "1", "--terminals", "2"],
    ["goal", "--collective", "allreduce", "--ranks", "12", "-S", "100"],
    ["phold", "--lps", "64"],
    ["phold", "--lps", "64", "--state-bytes", "40"],
    ["queueing", "--end", "200"],
    ["rings", "--lps", "32", "--end", "20"],
    ["synthetic", "--lps", "32", "--end", "2000"],
    ["torus", "--radix", "2", "--messages", "10"],
    ["torus", "--tasks", str(EXAMPLES / "torus/fork_join.csv")],
    ["traffic", "--grid", "6"],
]


def run(*command: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)


class CommandLine(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)

    def result(self, *command: str) -> Any:
        done = run(*command, "--json")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(done.stdout.count("\n"), 1)
        self.assertNotIn("\033", done.stderr)
        self.assertNotIn("could not be compared", done.stderr)
        result = json.loads(done.stdout)
        self.assertLessEqual(KEYS, set(result))
        return result

    def test_every_program_passes_the_check_and_agrees_with_itself(self) -> None:
        programs = {main.parent.name for main in EXAMPLES.glob("*/main.cpp")
                    if "program::run<" in main.read_text()}
        self.assertEqual(programs, {each[0] for each in SMALL_RUNS})
        for name, *flags in SMALL_RUNS:
            with self.subTest(program=name, flags=flags):
                results = [self.result(str(PROGRAMS / name), *flags, *way) for way in [
                    ["--sequential"], ["--check"], ["--threads", "2"],
                    ["--sequential", "--report", "a.html"], ["--simulate", "3", "--balance"],
                    ["--simulate", "3", "--stats", "a.json"]]]
                self.assertGreater(results[0]["committed_events"], 0)
                self.assertEqual(len({(r["digest"], r["committed_events"]) for r in results}), 1)
                types = json.loads(Path("a.json").read_text())["lp_types"]
                self.assertEqual(sum(each["committed_events"] for each in types),
                                 results[0]["committed_events"])

    def test_flags_take_effect(self) -> None:
        plain = self.result(*PHOLD, "--sequential", "--end", "5")
        self.assertEqual((plain["policies"], plain["time"]), ("sync::Sequential", 5))
        seeded = self.result(*PHOLD, "--threads", "3", "--end", "5", "--seed", "2")
        self.assertEqual(seeded["workers"], 3)
        self.assertNotEqual(seeded["digest"], plain["digest"])
        balanced = self.result(*PHOLD, "--simulate", "4", "--balance", "--variant", "work",
                               "--grain", "20000", "--end", "200")
        self.assertGreater(balanced["migrations"], 0)
        self.assertEqual(self.result(*PHOLD, "--end", "1e12", "--wall-limit", "0.1")["stop_reason"],
                         "wall_limit")
        self.assertIn(plain["digest"], run(*PHOLD, "--end", "5").stdout)

    def test_a_wrong_flag_or_value_is_named_before_the_run(self) -> None:
        Path("kept").write_text("earlier")
        for flags in [["--no-such-flag"], ["--threads", "0"], ["--threads", "many"],
                      ["--seed", "-1"], ["--memory", "lots"], ["--wall-limit", "nan"],
                      ["--remote", "2"], ["--threads", "2", "--sequential"],
                      ["--balance", "--sequential"], ["--check", "--threads", "2"],
                      ["--save-every", "1"], ["--save-every", "-1", "--save", "s"],
                      ["--report", ""], ["--report", "."], ["--report", "missing/r.html"],
                      ["--trace", "missing/t.json", "--report", "kept"],
                      ["--stats", "missing/s.csv", "--report", "new"], ["--save", "missing/s"],
                      ["--report", "kept", "--resume", "./kept"]]:
            with self.subTest(flags=flags):
                done = run(*PHOLD, "--end", "1e12", *flags)
                self.assertGreater(done.returncode, 0)
                self.assertIn(flags[0], done.stderr)
                self.assertEqual(done.stdout, "")
        self.assertIn("--end", run(*PHOLD, "--end", "-1").stderr)
        self.assertIn("absent", run(*PHOLD, "--resume", "absent").stderr)
        self.assertEqual(os.listdir(), ["kept"])
        self.assertEqual(Path("kept").read_text(), "earlier")

    def test_a_resumed_run_ends_as_an_unbroken_one(self) -> None:
        whole = self.result(*PHOLD, "--sequential", "--end", "9")
        self.result(*PHOLD, "--threads", "2", "--end", "4", "--save", "s", "--save-every", "1.5")
        rest = self.result(*PHOLD, "--simulate", "3", "--end", "9", "--resume", "s", "--save", "s",
                           "--report", "r.html")
        for key in ["digest", "committed_events"]:
            self.assertEqual(rest[key], whole[key])

    def test_a_terminal_shows_progress_and_ctrl_c_stops_at_a_committed_state(self) -> None:
        for layout in [["--sequential"], ["--threads", "2", "--report", "r.html"]]:
            screen, terminal = pty.openpty()
            command = [*PHOLD, *layout, "--end", "1e9", "--wall-limit", "60", "--save", "s",
                       "--grain", "20000", "--json"]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal,
                                  env={**os.environ, "TERM": "xterm"}) as program:
                os.close(terminal)
                shown = b""
                while b" left" not in shown:
                    shown += os.read(screen, 1000)
                program.send_signal(signal.SIGINT)
                cut = json.loads(program.communicate(timeout=60)[0])
            os.close(screen)
            self.assertRegex(shown.decode(), r"GVT \S+/1e\+09 .* ev/s, .* eff, .* MiB")
            self.assertEqual((program.returncode, cut["stop_reason"]), (130, "interrupted"))
            end = str(cut["time"] + 1)
            self.assertEqual(self.result(*PHOLD, "--resume", "s", "--end", end)["digest"],
                             self.result(*PHOLD, "--sequential", "--end", end)["digest"])
        self.assertIn("(interrupted)", Path("r.html").read_text("utf-8"))

    @unittest.skipUnless("WARPKIT_MPIEXEC" in os.environ, "needs MPI")
    def test_ranks_print_once_and_fail_together(self) -> None:
        ranks = [os.environ["WARPKIT_MPIEXEC"], "-n", "2", *PHOLD]
        self.assertEqual(self.result(*ranks, "--threads", "1")["digest"],
                         self.result(*PHOLD, "--sequential")["digest"])
        for flags in [["--report", "missing/r.html"], ["--check"]]:
            done = run(*ranks, *flags)
            self.assertGreater(done.returncode, 0)
            self.assertEqual(done.stderr.count(f"phold: {flags[0]}"), 1)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
