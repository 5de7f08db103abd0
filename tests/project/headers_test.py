"""The headers compile alone and together, without warnings, with GCC and with Clang.

A header that follows only what it includes itself is as good as alone, so such chains of headers
share a compilation, and one header that most of them include is precompiled. The compilers take
turns at the chains, unless WARPKIT_EVERY_HEADER is set.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from compiler import (ROOT, WARNINGS, compile_text, default_compiler, lacks_optional_package,
                      precompiled)

HEADERS = sorted(path.relative_to(ROOT / "include") for path in ROOT.glob("include/**/*.hpp"))
COMPILERS = [name for name in ("g++", "clang++") if shutil.which(name)] or [default_compiler()]
MANUAL = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
NAMED = set(re.findall(r"warpkit/[\w/]+\.hpp", MANUAL))
# An internal header may declare functions whose bodies only a public header includes.
PUBLIC = [str(header) for header in HEADERS if str(header) in NAMED or re.search(
    r"^namespace warpkit\b(?!::detail)", (ROOT / "include" / header).read_text("utf-8"),
    re.MULTILINE)]
INTERNAL = [str(header) for header in HEADERS if str(header) not in PUBLIC]
COMMON = "warpkit/base/error.hpp"

HOSTILE_MACROS = """
#define min(a, b) (((a) < (b)) ? (a) : (b))
#define max(a, b) (((a) > (b)) ? (a) : (b))
#define near
#define far
#define small char
#define emit
#define slots
#define signals public
#define forever for (;;)
"""


@cache
def included_by(header: str) -> frozenset[str]:
    """Directly or not, but not under a condition."""
    text = (ROOT / "include" / header).read_text("utf-8")
    text = re.sub(r"^#if.*?^#endif", "", text, flags=re.MULTILINE | re.DOTALL)
    direct = re.findall(r'^#include [<"](warpkit/.*\.hpp)', text, re.MULTILINE)
    return frozenset(direct).union(*map(included_by, direct))


def chains(names: list[str]) -> list[list[str]]:
    """The fewest in which each header includes the one before it, by bipartite matching."""
    following: dict[str, str] = {}

    def extend(header: str, seen: set[str]) -> bool:
        for part in sorted(included_by(header).intersection(names) - seen):
            seen.add(part)
            if part not in following or extend(following[part], seen):
                following[part] = header
                return True
        return False

    found = [[name] for name in names if not extend(name, set())]
    for chain in found:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    assert sorted(name for chain in found for name in chain) == sorted(names)
    return found


def include_lines(headers: list[str]) -> str:
    return "".join(f"#include <{header}>\n" for header in headers)


class Headers(unittest.TestCase):
    def compile_each_alone(self, compiler: str) -> list[str]:
        """Returns the #include lines of those that compiled."""
        turns = 1 if "WARPKIT_EVERY_HEADER" in os.environ else len(COMPILERS)
        units = [(chain, options)
                 for names, options in ((PUBLIC, []), (INTERNAL, ["-DWARPKIT_COMPILED_ONCE"]))
                 for chain in chains(names)[COMPILERS.index(compiler) % turns::turns]]
        with precompiled(COMMON, compiler) as common, ThreadPoolExecutor(os.cpu_count()) as pool:
            results = list(pool.map(lambda unit: compile_text(
                include_lines(unit[0]), *(common if COMMON in included_by(unit[0][0]) else []),
                *WARNINGS, *unit[1], "-fsyntax-only", compiler=compiler), units))
        usable = []
        for (chain, _), complaints in zip(units, results):
            with self.subTest(compiler=compiler, chain=chain):
                if complaints is None:
                    usable += include_lines(chain).splitlines(keepends=True)
                elif not lacks_optional_package(complaints):
                    self.fail(complaints)
        return usable

    def link_from_two_units(self, compilers: list[str], includes: list[str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            units = {f"{folder}/forward.o": includes, f"{folder}/backward.o": includes[::-1]}
            for compiler, (output, lines) in zip(compilers, units.items()):
                complaints = compile_text("".join(lines), *WARNINGS, "-c", "-o", output,
                                          compiler=compiler)
                if complaints is not None:
                    self.fail(complaints)
            # A relocatable link finds symbols defined twice, and needs no libraries.
            subprocess.run([compilers[0], "-r", "-nostdlib", *units, "-o", f"{folder}/both.o"],
                           check=True)

    def test_the_headers_of_the_manual_set_the_hosts_macros_aside(self) -> None:
        for header in sorted(NAMED - {"warpkit/version.hpp"}):
            text = (ROOT / "include" / header).read_text("utf-8")
            includes = re.findall(r"^#include <(.*)>", text, re.MULTILINE)
            self.assertEqual((includes[0], includes[-1]),
                             ("warpkit/host/enter.inc", "warpkit/host/leave.inc"), header)
        program = (HOSTILE_MACROS + "#include <warpkit/snapshot.hpp>\n"
                   "#include <warpkit/compare.hpp>\n#include <warpkit/observe/report.hpp>\n"
                   "static_assert(max(1, 2) == 2);\nstruct Widget { signals: small c; };\n")
        for compiler in COMPILERS:
            self.assertIsNone(compile_text(program, "-fsyntax-only", compiler=compiler))

    def test_a_build_without_exceptions_meets_one_message(self) -> None:
        for compiler in COMPILERS:
            complaints = compile_text("#include <warpkit/warpkit.hpp>\n", "-fsyntax-only",
                                      "-fno-exceptions", compiler=compiler) or ""
            errors = [line for line in complaints.splitlines() if "error:" in line]
            self.assertIn("without -fno-exceptions", errors[0])
            self.assertEqual(len(errors), 2, complaints)

    def test_headers_compile_alone_and_together(self) -> None:
        includes = sorted({line for each in COMPILERS for line in self.compile_each_alone(each)})
        self.assertTrue(includes)
        self.link_from_two_units([COMPILERS[0], COMPILERS[-1]], includes)
        if "WARPKIT_EVERY_HEADER" in os.environ:
            self.link_from_two_units([COMPILERS[-1], COMPILERS[0]], includes)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
