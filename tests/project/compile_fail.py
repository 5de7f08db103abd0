"""Checks that wrong code fails to compile, with the message that its comments expect.

    // expect: text         the file as it stands fails with this text
    // expect NAME: text    the file fails with this text under -DNAME
    // expect briefly NAME: text    with GCC and with Clang, as one error within 25 lines

A file with named cases only must compile without them, which shows that each case is the cause.
"""

import re
import shutil
import sys
from pathlib import Path

from compiler import compile_text, precompiled


def check(source: Path, cases: list[tuple[str, str, str]], compiler: str,
          options: list[str]) -> list[str]:
    unit = f'#include "{source.resolve()}"\n'
    problems = []
    for briefly, name, expected in cases:
        complaints = compile_text(unit, *options, *([f"-D{name}"] if name else []),
                                  compiler=compiler)
        if complaints is None:
            problems.append(f"{name} compiles, but should fail with: {expected}")
            continue
        # The compiler also quotes source lines, which prove nothing.
        errors = "\n".join(re.findall(r"^\S.*?: (?:fatal error|error|note): (.*)", complaints,
                                      re.MULTILINE))
        if expected not in errors:
            problems.append(f"{name} should fail with: {expected}\nbut fails with:\n{complaints}")
        elif briefly and (complaints.count("\n") > 25 or complaints.count(": error: ") > 1):
            problems.append(f"{name} should fail briefly, but fails with:\n{complaints}")
    if all(name for _, name, _ in cases) and (
            complaints := compile_text(unit, *options, compiler=compiler)):
        problems.append(f"it fails with no case chosen:\n{complaints}")
    return problems


def main(source: Path) -> None:
    first_header = re.findall(r"^#include <(.*)>", source.read_text(), re.MULTILINE)[0]
    cases = re.findall(r"^\s*// expect( briefly)?(?: (\w+))?: *(.*\S)", source.read_text(),
                       re.MULTILINE)
    problems = [] if cases else ["there is no '// expect: text' comment"]
    both = [name for name in ("g++", "clang++") if shutil.which(name)]
    # Leaving the shell out is far quicker, and changes no message. program.cpp is as in the README.
    prelude = "" if source.stem == "program" else "#define WARPKIT_COMPILED_ONCE\n"
    for compiler in both if both and any(briefly for briefly, _, _ in cases) else [""]:
        with precompiled(first_header, compiler, prelude) as include:
            problems += check(source, cases, compiler, ["-fsyntax-only", *include])
    sys.exit("\n".join(f"{source}: {problem}" for problem in problems) or 0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
