"""Holds `--trace` to the rules of the Chrome trace event format."""

import json
import shutil
import subprocess
import sys
import tempfile
import unittest
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

PHOLD = str(Path(sys.argv[1]) / "phold")
REQUIRED = {"M": {"args"}, "X": {"ts", "dur", "cat"}, "i": {"ts", "s", "cat"},
            "s": {"ts", "id", "cat"}, "f": {"ts", "id", "cat", "bp"}}


def trace_of(*flags: str, kind: str = "--trace") -> tuple[Any, Any, str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.json"
        done = subprocess.run([PHOLD, "--lps", "64", "--remote", "1", "--lookahead", "0", "--json",
                               kind, str(path), *flags],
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

    def test_each_lp_has_a_timeline_and_each_event_an_arrow_from_its_sender(self) -> None:
        trace, run, _ = trace_of("--simulate", "3", "--end", "4", kind="--lp-trace")
        self.check_format(trace["traceEvents"])
        for timeline in [1, 2]:
            events = [e for e in trace["traceEvents"] if e["pid"] == timeline]
            lp_of = {e["tid"]: int(e["args"]["name"].split()[1])
                     for e in events if e["name"] == "thread_name"}
            slices = {(e["tid"], e["ts"]): e for e in events if e["ph"] == "X"}
            tails = {e["id"]: slices[e["tid"], e["ts"]] for e in events if e["ph"] == "s"}
            heads = {e["id"]: slices[e["tid"], e["ts"]] for e in events if e["ph"] == "f"}
            self.assertEqual((len(lp_of), len(slices)), (64, run["committed_events"]))
            self.assertEqual(len({(e["tid"], e["ts"]) for e in tails.values()}), len(heads))
            self.assertTrue(0 <= len(heads) - (len(slices) - 64 * 16) < 64, "all but the first")
            for arrow, head in heads.items():
                self.assertEqual(lp_of[tails[arrow]["tid"]], head["args"]["sender"])
                self.assertLess(tails[arrow]["ts"], head["ts"])

    @unittest.skipUnless(shutil.which("trace_processor_shell"), "needs Perfetto's trace processor")
    def test_perfetto_reads_every_slice_and_arrow(self) -> None:
        for kind in ["--trace", "--lp-trace"]:
            trace, _, _ = trace_of("--simulate", "3", "--end", "4", kind=kind)
            phases = Counter(event["ph"] for event in trace["traceEvents"])
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "trace.json").write_text(json.dumps(trace))
                Path(folder, "query.sql").write_text(
                    "select (select count(*) from slice), (select count(*) from flow), "
                    "(select count(*) from stats where severity = 'error' and value > 0)")
                answer = subprocess.check_output(
                    ["trace_processor_shell", "-q", "query.sql", "trace.json"],
                    cwd=folder, text=True)
            self.assertEqual(answer.split()[-1], f"{phases['X'] + phases['i']},{phases['f']},0")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
