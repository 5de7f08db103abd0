"""Runs a C++ compiler with the flags of the project's own code, for tests that ctest starts."""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Optional

ROOT = Path(__file__).resolve().parents[2]
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]

# The header of each optional package, and the definition that says that the build found it.
OPTIONAL = {"mpi.h": "WARPKIT_HAS_MPI", "metis.h": "WARPKIT_HAS_METIS",
            "cereal/": "WARPKIT_HAS_CEREAL"}


def default_compiler() -> str:
    return os.environ.get("WARPKIT_CXX", "c++")


def is_clang(compiler: str) -> bool:
    return "clang" in Path(compiler).name


def listing() -> Path:
    return Path(os.environ.get("WARPKIT_CXX_FLAGS", ROOT / "build/release/cxx_flags.txt"))


def libraries() -> list[str]:
    """The optional libraries that the build found."""
    found = listing().with_name("libraries.txt").read_text().splitlines()
    return [*found, *(f"-Wl,-rpath,{Path(each).parent}" for each in found)]


def flags() -> list[str]:
    own = [ROOT / "include", ROOT / "examples"]
    # A folder that is also named as a system folder would give no warnings.
    found = [line for line in listing().read_text().splitlines()
             if line != "-D" and not is_own(line, own)]
    return ["-std=c++20", "-pthread", "-ffp-contract=off", *(f"-I{folder}" for folder in own),
            *found]


def is_own(flag: str, own: list[Path]) -> bool:
    return flag.startswith("-isystem") and Path(flag.removeprefix("-isystem")).resolve() in own


def compile_text(text: str, *options: str, compiler: str = "") -> Optional[str]:
    """Returns the compiler's complaints, or None if it succeeds."""
    compiler = compiler or default_compiler()
    # GCC collects its garbage several times in a large compilation, and finds little.
    tuning = [] if is_clang(compiler) else ["--param=ggc-min-heapsize=1000000"]
    command = [compiler, *flags(), *tuning, *options, "-x", "c++", "-"]
    done = subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=False,
                          env={**os.environ, "LC_ALL": "C"})
    return done.stderr if done.returncode else None


@contextmanager
def precompiled(header: str, compiler: str = "", prelude: str = "") -> Iterator[list[str]]:
    """Options that include the header, parsed once for any number of compilations."""
    compiler = compiler or default_compiler()
    instantiate = ["-fpch-instantiate-templates"] if is_clang(compiler) else []
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "precompiled.hpp")
        source.write_text(f"{prelude}#include <{header}>\n")
        # GCC and Clang both look for this name.
        subprocess.run([compiler, *flags(), *instantiate, source, "-o", f"{source}.gch"],
                       check=True)
        yield ["-include", str(source)]


def lacks_optional_package(complaints: str) -> bool:
    """Whether the complaints come from a package that the build knowingly does without."""
    return any(re.search(rf"fatal error: '?{re.escape(header)}", complaints)
               for header, definition in OPTIONAL.items() if f"-D{definition}=1" not in flags())


def cpp_blocks(page: Path) -> list[tuple[int, str]]:
    """The first line's number and the text of each C++ block of a Markdown page."""
    text = page.read_text(encoding="utf-8")
    fence = re.compile(r"^ *```(?:cpp|c\+\+) *\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
    return [(text.count("\n", 0, block.start(1)) + 1, block[1]) for block in fence.finditer(text)]
