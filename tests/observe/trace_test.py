"""Holds `--trace` to the rules of the Chrome trace event format."""

import json
import subprocess
import sys
import tempfile
import unittest
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

PHOLD = str(Path(sys.argv[1]) / "phold")
REQUIRED = {"M": {"args"}, "X": {"ts", "dur", "cat"}, "i": {"ts", "s", "cat"}}


def trace_of(*flags: str) -> tuple[Any, Any, str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.json"
        done = subprocess.run([PHOLD, "--lps", "64", "--remote", "1", "--lookahead", "0", "--json",
                               "--trace", str(path), *flags],
                              capture_output=True, text=True, check=True, timeout=300)
        return json.loads(path.read_text()), json.loads(done.stdout), done.stderr


class Trace(unittest.TestCase):
    def check_format(self, events: list[Any]) -> None:
        named = {(e["pid"], e["tid"]) for e in events if e["name"] == "thread_name"}
        tracks = defaultdict(list)
        for event in events:
            self.assertLessEqual({"pid", "tid", "name"} | REQUIRED[event["ph"]], set(event))
            self.assertTrue(event["ph"] == "M" or (event["pid"], event["tid"]) in named)
            if event["ph"] == "X":
                start = round(event["ts"] * 1000)
                tracks[event["tid"]].append((start, start + round(event["dur"] * 1000)))
        for slices in tracks.values():
            open_until: list[int] = []
            for start, end in sorted(slices, key=lambda each: (each[0], -each[1])):
                while open_until and open_until[-1] <= start:
                    open_until.pop()
                self.assertTrue(0 <= start <= end <= min(open_until, default=end), "slices nest")
                open_until.append(end)

    def test_a_short_run_is_whole_in_both_timelines(self) -> None:
        for layout in [["--sequential"], ["--simulate", "3"]]:
            trace, run, notes = trace_of(*layout, "--end", "4")
            self.check_format(trace["traceEvents"])
            self.assertEqual((trace["otherData"]["cut"], notes), (False, ""))
            counts = Counter((e["pid"], e.get("cat")) for e in trace["traceEvents"])
            for timeline in [1, 2]:
                self.assertEqual(counts[timeline, "committed"], run["committed_events"])
                self.assertEqual(counts[timeline, "rolled_back"],
                                 run["executed_events"] - run["committed_events"])

    def test_a_long_run_is_cut_and_says_so(self) -> None:
        trace, _, notes = trace_of("--threads", "2", "--end", "150")
        self.check_format(trace["traceEvents"])
        self.assertTrue(trace["otherData"]["cut"])
        self.assertIn("the trace was cut", notes)
        self.assertIn("trace cut here", {event["name"] for event in trace["traceEvents"]})
        self.assertLessEqual(sum(event["ph"] == "X" for event in trace["traceEvents"]), 100_002)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
