"""Every C++ block of the manual compiles, each program that prints gives the same results with GCC
and with Clang, and every link leads to a file."""

import csv
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from contextlib import ExitStack

from compiler import (ROOT, compile_text, cpp_blocks, default_compiler, lacks_optional_package,
                      libraries, precompiled)

UMBRELLA = str(ROOT / "cmake/primer.hpp")
BRINGS_UMBRELLA = r"#include <warpkit/(warpkit|program|snapshot|check|compare|conformance)\.hpp>"
COMPILED_ONCE = "#define WARPKIT_COMPILED_ONCE\n"
COMPILE_HERE = "#define WARPKIT_COMPILE_HERE\n#include <warpkit/program.hpp>\n"
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")])
BLOCKS = [(page, *block) for page in PAGES for block in cpp_blocks(page)]
COMPILERS = [name for name in ("g++", "clang++") if shutil.which(name)] or [default_compiler()]


def results_in(output: str) -> str:
    """Leaves out what depends on timing: rates, and all of a summary or of the statistics but the
    number of events committed."""
    if output.startswith("scope,"):
        return str([(row["name"], row["committed_events"])
                    for row in csv.DictReader(output.splitlines()) if row["scope"] == "lp_type"])
    summary = r"^policies .*?^committed +([\d,]+).*?^memory [^\n]*"
    output = re.sub(summary, r"\1 events", output, flags=re.MULTILINE | re.DOTALL)
    return re.sub(r"\S+ events/s", "", output)


class Manual(unittest.TestCase):
    def build(self, code: str, compiler: str, *options: str) -> bool:
        """False if the code needs an optional package that is missing."""
        if re.search(BRINGS_UMBRELLA, code):
            options = (*self.include_umbrella[compiler], *options)
        complaints = compile_text(code, *options, compiler=compiler)
        if complaints is not None and not lacks_optional_package(complaints):
            self.fail(complaints)
        return complaints is None

    def results_of(self, code: str, compiler: str) -> str:
        with tempfile.TemporaryDirectory() as folder:
            if not self.build(code, compiler, "-O0", "-c", "-o", f"{folder}/program.o"):
                return "not built"
            subprocess.run([compiler, "-pthread", "program.o", self.once[compiler],
                            *libraries(), "-o", "program"], cwd=folder, check=True)
            done = subprocess.run([f"{folder}/program"], cwd=folder, capture_output=True,
                                  encoding="utf-8", timeout=300, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        return results_in(done.stdout)

    def test_every_cpp_block_compiles_and_the_compilers_agree(self) -> None:
        self.assertTrue(BLOCKS)
        with ExitStack() as stack:
            self.include_umbrella = {
                each: stack.enter_context(precompiled(UMBRELLA, each, COMPILED_ONCE))
                for each in COMPILERS}
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            self.once = {each: f"{folder}/{number}.o" for number, each in enumerate(COMPILERS)}
            for each, output in self.once.items():
                self.assertIsNone(compile_text(COMPILE_HERE, "-c", "-o", output, compiler=each))
            for page, line, block in BLOCKS:
                code = f'#line {line} "{page}"\n{block}'
                with self.subTest(page=page.name, line=line):
                    if "int main(" in code and re.search(r"std::cout|\.print\(|\.out\(\)", code):
                        results = [self.results_of(code, each) for each in COMPILERS]
                        self.assertTrue(results[0].strip())
                        self.assertEqual(results[0], results[-1])
                    else:
                        self.build(code, COMPILERS[-1], "-fsyntax-only")

    def test_no_block_draws_twice_in_one_argument_list(self) -> None:
        """A short run may print the same either way."""
        twice = r"random\(\)\.\w+\((?:[^()]|\([^()]*\))*\)[^;,(){}?]*,[^;]*random\(\)"
        for page, line, block in BLOCKS:
            with self.subTest(page=page.name, line=line):
                self.assertNotRegex(block, twice)

    def test_every_link_leads_to_a_file(self) -> None:
        for page in PAGES:
            prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
            for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose):
                with self.subTest(page=page.name, link=target):
                    self.assertTrue((page.parent / target).exists())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
