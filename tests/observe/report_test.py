"""Loads reports in headless Chromium, and reads each chart as a person would: against its axes."""

import csv
import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

PHOLD = str(Path(sys.argv[1]) / "phold")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or ""
BROWSER_FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync"]
MODEL = ["--lps", "256", "--events-per-lp", "2", "--remote", "0.8", "--lookahead", "0",
         "--end", "30", "--json"]

# Appended to a copy of the report. It turns laid-out pixels back into values, by the grid lines.
READER = """<script>
const charts = {};
for (const figure of document.querySelectorAll('figure')) {
  const axis = (name, side) => {
    const lines = [...figure.querySelectorAll('line.' + name)];
    if (lines.length < 2) return () => null;
    const [a, b] = [lines[0], lines.at(-1)].map(line => {
      const box = line.getBoundingClientRect();
      return side === 'x' ? box.x + box.width / 2 : box.y + box.height / 2;
    });
    return pixel => (pixel - a) / (b - a) * Number(lines.at(-1).dataset.value);
  };
  const x = axis('x', 'x'), y = axis('y', 'y');
  charts[figure.id] = {
    text: figure.textContent,
    bars: [...figure.querySelectorAll('rect')].map(rect => {
      const box = rect.getBoundingClientRect();
      return {length: x(box.right) - x(box.left), height: y(box.top), hint: rect.textContent};
    }),
    lines: [...figure.querySelectorAll('polyline')].map(line => [...line.points].map(point => {
      const seen = point.matrixTransform(line.getScreenCTM());
      return [x(seen.x), y(seen.y)];
    })),
  };
}
const page = {charts, first: document.querySelector('h2').textContent,
  title: document.querySelector('h1').textContent, scripts: document.scripts.length - 1,
  loaded: performance.getEntriesByType('resource').length,
  overflows: document.documentElement.scrollWidth > innerWidth};
document.body.innerHTML = '<pre></pre>';
document.querySelector('pre').textContent = JSON.stringify(page);
</script>"""


def output_of(command: list[str]) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True,
                          check=True, timeout=300).stdout


def read_in_browser(report: Path) -> Any:
    copy = report.with_name("read.html")
    copy.write_text(report.read_text("utf-8").replace("</body>", READER + "</body>"), "utf-8")
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = output_of([CHROMIUM, *BROWSER_FLAGS, *sandbox, "--window-size=1200,900", "--dump-dom",
                     f"--user-data-dir={report.parent / 'profile'}", copy.as_uri()])
    return json.loads(html.unescape(re.findall("<pre>(.*)</pre>", dom, re.DOTALL)[0]))


def area(line: list[list[float]]) -> float:
    return sum((b[0] - a[0]) * a[1] for a, b in zip(line, line[1:]))


class Report(unittest.TestCase):
    def close(self, drawn: float, true: float, whole: float = 0) -> None:
        self.assertAlmostEqual(drawn, true, delta=0.01 * (whole or true))

    def check_report(self, command: list[str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder) / "<script>&'.html"
            table = Path(folder) / "stats.csv"
            run = json.loads(output_of([*command, *MODEL, "--report", str(report),
                                        "--stats", str(table)]))
            workers = [row for row in csv.DictReader(table.read_text().splitlines())
                       if row["scope"] == "worker"]
            self.assertNotRegex(report.read_text("utf-8"), r"https?:|src=|url\(|@import")
            page = read_in_browser(report)
        self.assertEqual((page["scripts"], page["loaded"], page["overflows"]), (0, 0, False))
        self.assertIn(report.name, page["title"])
        self.assertTrue(page["first"].endswith("."), "the diagnosis comes first")
        self.assertEqual(len(workers), run["workers"])
        self.check_curves(page["charts"], run)
        self.check_workers(page["charts"], run, workers)

    def check_curves(self, charts: Any, run: Any) -> None:
        gvt = charts["gvt"]["lines"][0]
        self.close(gvt[-1][1], run["time"])
        self.assertEqual(gvt, sorted(gvt))
        self.assertLessEqual(gvt[-1][0], 1.01 * run["wall_seconds"])
        self.assertEqual(len(charts["lead"]["lines"]), run["workers"])
        executed, kept = charts["rate"]["lines"]
        self.close(area(executed), run["executed_events"])
        self.assertTrue(0.99 * run["committed_events"] <= area(kept) <= 1.01 * area(executed))
        shares = [point[1] for point in charts["efficiency"]["lines"][0]]
        self.assertTrue(min(shares) - 0.01 <= run["efficiency"] <= max(shares) + 0.01)

        path, events = (int(number.replace(",", "")) for number in
                        re.findall(r"([\d,]+) of ([\d,]+) events", charts["critical"]["text"])[0])
        self.assertEqual(events, run["committed_events"])
        self.close(sum(bar["length"] for bar in charts["critical"]["bars"]), path)
        ideal = charts["implementation"]["lines"][0]
        self.close(area(ideal) / ideal[-1][0], events / path)
        self.assertTrue(100 < max(point[1] for point in charts["model"]["lines"][0]) <= 257)

    def check_workers(self, charts: Any, run: Any, workers: list[dict[str, str]]) -> None:
        parts = ["forward", "checkpoint", "rollback", "gvt", "communication", "balancing", "idle"]
        blame = [float(cell["hint"].split(": ")[1]) for cell in charts["rollbacks"]["bars"]]
        for i, worker in enumerate(workers):
            for bar, key in zip(charts["load"]["bars"][2 * i:], ["committed", "undone"]):
                self.close(bar["length"], int(worker[f"{key}_events"]), run["committed_events"])
            seconds = [float(worker[f"{part}_seconds"]) for part in parts]
            for bar, spent in zip(charts["split"]["bars"][7 * i:], seconds):
                self.close(bar["length"], spent / sum(seconds), 1)
            # Threads pause now and then, and what they take back for that is nobody's fault.
            compare = self.assertEqual if len(workers) > 2 else self.assertLessEqual
            compare(sum(blame[i::len(workers)]), int(worker["undone_events"]))
        self.assertEqual(len(charts["load"]["bars"]), 2 * len(workers))
        self.assertEqual(len(charts["split"]["bars"]), 7 * len(workers))
        for chart, key in [("sent", "remote_events"), ("cancelled", "anti_events")]:
            self.close(sum(bar["height"] for bar in charts[chart]["bars"]), run[key])

    def test_threads(self) -> None:
        self.check_report([PHOLD, "--threads", "2"])

    def test_simulated_machine(self) -> None:
        self.check_report([PHOLD, "--simulate", "6"])

    @unittest.skipUnless("WARPKIT_MPIEXEC" in os.environ, "needs MPI")
    def test_ranks(self) -> None:
        self.check_report([os.environ["WARPKIT_MPIEXEC"], "-n", "2", PHOLD, "--threads", "1"])


if __name__ == "__main__":
    if not CHROMIUM:
        print("Chromium is not installed.")
        sys.exit(77)
    unittest.main(argv=sys.argv[:1])
