"""A config file means what the same flags mean, or is refused with its line."""

import json
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAMS = Path(sys.argv[1])
TEXT = "# small\nlps = 16  # few\nevents_per_lp = 010\nvariant = \"work\"\nsequential = true\n"


def run(*flags, name="phold"):
    return subprocess.run([PROGRAMS / name, "--json", *flags], capture_output=True, text=True,
                          timeout=60, check=False)


def configured(content, *flags):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.toml").write_bytes(content)
        return run("--config", f"{folder}/run.toml", *flags)


def digest(done):
    return json.loads(done.stdout or done.stderr)["digest"]


class Config(unittest.TestCase):
    def test_a_file_gives_what_its_flags_give(self):
        expected = digest(run("--lps", "16", "--events-per-lp", "10", "--variant", "work"))
        for content in [TEXT.encode(), TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
                        TEXT.encode("utf-16"), TEXT.replace("true", "false\nthreads=2").encode()]:
            self.assertEqual(digest(configured(content)), expected)
        self.assertNotEqual(digest(configured(TEXT.encode(), "--lps", "17")), expected)

    def test_a_bad_file_is_refused_with_the_cause(self):
        for content, cause in [("\nlsp = 4", "run.toml:2: there is no flag --lsp"),
                               ("lps = 4\nlps = 5", "run.toml:2: lps is given twice"),
                               ("remote = 0,5", "run.toml:1: remote takes one value"),
                               ("lps", "run.toml:1: lps needs a value"),
                               ("[model]\nlps = 4", "run.toml:1: there are no sections"),
                               ("lps = -1", "--lps")]:
            done = configured(content.encode())
            self.assertGreater(done.returncode, 0, content)
            self.assertIn(cause, done.stderr)
        self.assertIn("no such file", run("--config", "no such file").stderr)

    def test_a_time_may_have_a_unit_if_the_model_has(self):
        for end in ["100000", "0.1us", "100 ns"]:
            result = json.loads(run("--sequential", "--end", end, name="dragonfly").stdout)
            self.assertEqual((result["time"], result["time_unit"]), (100000, "ps"))
        self.assertIn("has no unit", run("--end", "1s").stderr)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
