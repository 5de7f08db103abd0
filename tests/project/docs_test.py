"""Every C++ block of the manual compiles, and every link in it leads to a file."""

import re
import sys
import unittest

from compiler import ROOT, compile_text, cpp_blocks, lacks_optional_package, precompiled

UMBRELLA = "warpkit/warpkit.hpp"
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")])


class Manual(unittest.TestCase):
    def test_every_cpp_block_compiles(self) -> None:
        blocks = [(page, *block) for page in PAGES for block in cpp_blocks(page)]
        self.assertTrue(blocks)
        with precompiled(UMBRELLA) as include_umbrella:
            for page, line, code in blocks:
                options = include_umbrella if f"#include <{UMBRELLA}>" in code else []
                with self.subTest(page=page.name, line=line):
                    complaints = compile_text(f'#line {line} "{page}"\n{code}', "-fsyntax-only",
                                              *options)
                    if complaints is not None and not lacks_optional_package(complaints):
                        self.fail(complaints)

    def test_every_link_leads_to_a_file(self) -> None:
        for page in PAGES:
            prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
            for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose):
                with self.subTest(page=page.name, link=target):
                    self.assertTrue((page.parent / target).exists())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
