"""What host/unoptimized.hpp switches off reaches only code that runs once."""

import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from compiler import flags

RUN_ONCE = {
    "observe/diagnosis.hpp", "observe/format.hpp", "observe/parallelism.hpp", "observe/report.hpp",
    "observe/report/charts.hpp", "observe/report/figures.hpp", "observe/statistics.hpp",
    "observe/trace.hpp", "program/command_line.ipp", "program/config_file.hpp",
    "program/number_flags.hpp", "program/printing.ipp", "program/run_flags.ipp",
    "snapshot/file.hpp", "snapshot/parts.hpp", "snapshot/schema.hpp", "snapshot/spelling.hpp",
    "snapshot/spelling.ipp"}

# What the versions 2.1 to 2.7 of CLI11 include between them.
CLI11_INCLUDES = """algorithm array chrono cmath codecvt cstddef cstring filesystem fstream
functional iomanip iostream iterator locale map memory numeric set sstream utility vector""".split()

MODEL = """
#include <vector>
double model(const std::vector<double>& values, double weight) {
  double sum = 0;
  for (const double value : values) sum += weight * value;
  return sum;
}
"""

# The compiler declares these types' implicit members when `once` uses them.
MIXED_SOURCE = """
#include <functional>
#include <map>
#include <string>
#include <vector>
#include <warpkit/host/unoptimized.hpp>
struct State {
  std::vector<double> values;
  std::map<int, std::string> names;
  std::pair<std::string, std::function<void()>> action;
};
BEGIN
inline void once(State& state) {
  State copy = state;
  state = std::move(copy);
}
END
void model(State& state, void (*use)(State&)) {
  State copy = state;
  use(copy);
  state = std::move(copy);
}
"""


def gcc(text, *options):
    return subprocess.run(["g++", *flags(), *options, "-o", "-", "-x", "c++", "-"], input=text,
                          capture_output=True, encoding="utf-8", check=True).stdout


def instructions(*options):
    """Those of MIXED_SOURCE, without the numbers of labels."""
    assembly = gcc(MIXED_SOURCE, "-O2", "-S", *options)
    return re.findall(r"^\t\w.*", re.sub(r"\.L\w+", ".L", assembly), re.M)


def files_with_unoptimized_code(*options):
    """In a program, and other than CLI11's."""
    found, file, is_inside = set(), "", False
    for line in gcc("#include <warpkit/program.hpp>\n", "-E", *options).splitlines():
        if marker := re.match(r'# \d+ "(.*)"', line):
            file = marker[1]
        elif line.startswith("#pragma GCC optimize"):
            is_inside = True
        elif line.startswith("#pragma GCC pop_options"):
            is_inside = False
        elif is_inside and line.strip():
            found.add(file.split("/warpkit/")[-1])
    assert not is_inside
    return {file for file in found if "/CLI/" not in file}


@unittest.skipUnless(shutil.which("g++"), "only GCC is told")
class Unoptimized(unittest.TestCase):
    def setUp(self):
        self.run_once = RUN_ONCE if gcc("__GNUC__", "-E", "-P").strip() == "12" else set()

    def test_a_program_leaves_only_the_listed_files_unoptimized(self):
        self.assertEqual(files_with_unoptimized_code(), self.run_once)

    @unittest.skipUnless(shutil.which("mpicxx"), "needs MPI")
    def test_the_ranks_stay_optimized(self):
        paths = [word for word in subprocess.check_output(["mpicxx", "-show"], text=True).split()
                 if word.startswith("-I")]
        found = files_with_unoptimized_code("-DWARPKIT_HAS_MPI", *paths)
        self.assertEqual(found, self.run_once)

    def test_the_standard_headers_of_other_versions_of_cli11_stay_optimized(self):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "CLI").mkdir()
            Path(folder, "CLI/CLI.hpp").write_text(
                "".join(f"#include <{name}>\n" for name in CLI11_INCLUDES))
            self.assertEqual(files_with_unoptimized_code("-I", folder), self.run_once)

    def test_a_model_after_the_macros_compiles_as_without_them(self):
        macros = ("#include <warpkit/host/unoptimized.hpp>\n"
                  "WARPKIT_DETAIL_BEGIN_UNOPTIMIZED\nWARPKIT_DETAIL_END_UNOPTIMIZED\n")
        for level in ("-O2", "-O3", "-Os"):
            with self.subTest(level=level):
                options = (level, "-march=native", "-S")
                self.assertEqual(gcc(macros + MODEL, *options), gcc(MODEL, *options))

    def test_a_model_shares_no_unoptimized_implicit_member_with_such_code(self):
        for standard in ("-std=c++20", "-std=c++23"):
            with self.subTest(standard=standard):
                marked = instructions(standard, "-DBEGIN=WARPKIT_DETAIL_BEGIN_UNOPTIMIZED",
                                      "-DEND=WARPKIT_DETAIL_END_UNOPTIMIZED")
                self.assertTrue(marked == instructions(standard, "-DBEGIN=", "-DEND="))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
