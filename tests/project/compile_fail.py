"""Checks that wrong code fails to compile, with the message that its comments expect.

    // expect: text         the file as it stands fails with this text
    // expect NAME: text    the file fails with this text under -DNAME

A file with named cases only must compile without them, which shows that each case is the cause.
"""

import re
import sys
from pathlib import Path

from compiler import compile_text, precompiled


def check(source: Path, options: list[str]) -> list[str]:
    cases = re.findall(r"^\s*// expect(?: (\w+))?: *(.*\S)", source.read_text(), re.MULTILINE)
    if not cases:
        return ["there is no '// expect: text' comment"]
    unit = f'#include "{source.resolve()}"\n'
    problems = []
    for name, expected in cases:
        complaints = compile_text(unit, *options, *([f"-D{name}"] if name else []))
        if complaints is None:
            problems.append(f"{name} compiles, but should fail with: {expected}")
            continue
        # The compiler also quotes source lines, which prove nothing.
        errors = "\n".join(re.findall(r"^\S.*?: (?:fatal error|error|note): (.*)", complaints,
                                      re.MULTILINE))
        if expected not in errors:
            problems.append(f"{name} should fail with: {expected}\nbut fails with:\n{complaints}")
    if all(name for name, _ in cases) and (complaints := compile_text(unit, *options)):
        problems.append(f"it fails with no case chosen:\n{complaints}")
    return problems


def main(source: Path) -> None:
    first_header = re.findall(r"^#include <(.*)>", source.read_text(), re.MULTILINE)[0]
    with precompiled(first_header) as include:
        problems = check(source, ["-fsyntax-only", *include])
    sys.exit("\n".join(f"{source}: {problem}" for problem in problems) or 0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
