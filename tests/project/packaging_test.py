"""A program builds and runs outside the checkout, by each packaging route: for some, the README's
first."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Union

from compiler import ROOT, cpp_blocks, default_compiler

CONSUMER = """
cmake_minimum_required(VERSION 3.21)
project(consumer CXX)
enable_testing()
{route}
add_executable(program main.cpp)
target_link_libraries(program PRIVATE {target})
"""

# FindMPI searches as usual and fails, as on a system without MPI.
HIDE_MPI = ["-DMPI_SKIP_COMPILER_WRAPPER=ON", "-DMPI_SKIP_GUESSING=ON",
            "-DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON"]

README_PROGRAM = cpp_blocks(ROOT / "README.md")[0][1]
SMALL_PROGRAM = """#include <warpkit/warpkit.hpp>
int main() { std::cout << warpkit::Summary{}; }
"""

PROGRAM_WITH_FLAGS = """
#include <CLI/CLI.hpp>
#include <warpkit/program.hpp>
struct Idle { using Events = warpkit::Events<int>; void handle(int, auto&) {} };
struct Model {
  using Lps = Idle;
  int count = 1;
  void add_flags(CLI::App& app) { app.add_option("--count", count); }
  void build(auto& simulation) const { simulation.add(count, Idle{}); }
  warpkit::program::Figures results(auto&) const { return {{"count", count}}; }
};
int main(int argc, char** argv) { return warpkit::program::run<Model>(argc, argv); }
"""

MPI_PROGRAM = """
#include <mpi.h>
#include <iostream>
#include <warpkit/version.hpp>
int main() {
  int started = 0;
  MPI_Initialized(&started);
  std::cout << warpkit::version;
}
"""


def run(*command: Union[str, Path], **environment: str) -> str:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          env={**os.environ, "CXXFLAGS": "", **environment}, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{shlex.join(map(str, command))} failed:\n{done.stdout}")
    return done.stdout


def configure(source: Path, build: Path, *options: str) -> str:
    return run("cmake", "-S", source, "-B", build, "-G", "Ninja",
               f"-DCMAKE_CXX_COMPILER={default_compiler()}", *options)


class Packaging(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.scratch = Path(scratch.name)
        cls.source = cls.scratch / "warpkit"
        shutil.copytree(ROOT, cls.source, ignore=shutil.ignore_patterns(".git", "build"))
        cls.build = cls.scratch / "build"
        configure(cls.source, cls.build)
        run("cmake", "--install", cls.build, "--prefix", cls.scratch / "elsewhere")
        cls.prefix = (cls.scratch / "elsewhere").rename(cls.scratch / "moved prefix")
        run("cmake", "--build", cls.build, "--target", "package")
        cls.archive, = cls.build.glob("warpkit-*.tar.gz")
        cls.version = cls.archive.name.removeprefix("warpkit-").removesuffix(".tar.gz")

    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=self.scratch))
        self.main = self.folder / "main.cpp"
        self.main.write_text(SMALL_PROGRAM)
        self.binary = self.folder / "build"

    def configure_consumer(self, route: str, *options: str,
                           target: str = "warpkit::warpkit") -> None:
        (self.folder / "CMakeLists.txt").write_text(CONSUMER.format(route=route, target=target))
        configure(self.folder, self.binary, "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *options)

    def run_with_cmake(self, route: str, *options: str, target: str = "warpkit::warpkit") -> str:
        self.configure_consumer(route, *options, target=target)
        compilation, = json.loads((self.binary / "compile_commands.json").read_text())
        self.assertIn("-ffp-contract=off", shlex.split(compilation["command"]))
        run("cmake", "--build", self.binary)
        output = run(self.binary / "program")
        self.assertTrue(output.strip())
        return output

    def run_with_flags(self, *flags: str) -> None:
        run(default_compiler(), "-std=c++20", self.main, *flags, "-o", self.folder / "program")
        self.assertTrue(run(self.folder / "program").strip())

    def check_that_the_subproject_adds_nothing(self) -> None:
        compilation, = json.loads((self.binary / "compile_commands.json").read_text())
        self.assertNotRegex(compilation["command"], r" -(W|O|f(?!fp-contract=off)|m|DWARPKIT)")
        self.assertIn("Total Tests: 0", run("ctest", "--test-dir", self.binary, "-N"))
        cache = (self.binary / "CMakeCache.txt").read_text()
        unwanted = r"^(?:MPI|doctest|CLI11|nlohmann|cereal|METIS|CPACK|CMAKE_PROJECT_VERSION).*"
        self.assertEqual(re.findall(unwanted, cache, re.MULTILINE), [])
        run("cmake", "--install", self.binary, "--prefix", self.folder / "prefix")
        self.assertFalse((self.folder / "prefix").exists())
        self.assertEqual(list(self.binary.rglob("*.a")), [])

    def check_that_compiled_would_build(self, route: str, *options: str) -> None:
        """The whole shell takes too long to build by every route."""
        self.configure_consumer(route, *options, target="warpkit::compiled")
        commands = run("ninja", "-C", self.binary, "-t", "commands", "program").splitlines()
        self.assertEqual(sum("c++-header" in line for line in commands), 1)
        self.assertRegex(commands[-1], r"libwarpkit_compiled\.a .*libwarpkit_shell\.a")
        engine, = (line for line in commands if line.endswith("/engine.cpp"))
        subprocess.run(f"{engine} -E", shell=True, cwd=self.binary, check=True)

    def test_an_installation_is_found_after_it_has_moved(self) -> None:
        route = ("find_package(warpkit 1.0 REQUIRED)", f"-DCMAKE_PREFIX_PATH={self.prefix}")
        self.run_with_cmake(*route)
        self.check_that_compiled_would_build(*route)

    def test_an_impossible_request_is_refused_with_its_cause(self) -> None:
        for request, cause in [("99", "version"), ("COMPONENTS gpu", "no component 'gpu'"),
                               ("COMPONENTS mpi", "needs MPI")]:
            with self.subTest(request=request), self.assertRaisesRegex(RuntimeError, cause):
                self.configure_consumer(f"find_package(warpkit {request} REQUIRED)",
                                        f"-DCMAKE_PREFIX_PATH={self.prefix}", *HIDE_MPI)

    def test_without_mpi_there_is_no_mpi_target(self) -> None:
        with self.assertRaisesRegex(RuntimeError, "warpkit::mpi"):
            self.configure_consumer(f'add_subdirectory("{self.source}" warpkit)',
                                    "-DWARPKIT_MPI=ON", *HIDE_MPI, target="warpkit::mpi")

    @unittest.skipUnless("WARPKIT_MPIEXEC" in os.environ, "needs MPI")
    def test_the_mpi_target_links_mpi_installed_or_as_a_subproject(self) -> None:
        self.main.write_text(MPI_PROGRAM)
        for route in ["find_package(warpkit REQUIRED COMPONENTS mpi)",
                      f'find_package(MPI REQUIRED)\nadd_subdirectory("{self.source}" warpkit)']:
            with self.subTest(route=route):
                output = self.run_with_cmake(route, f"-DCMAKE_PREFIX_PATH={self.prefix}",
                                             target="warpkit::mpi")
                self.assertEqual(output, self.version)

    @unittest.skipUnless(shutil.which("pkg-config"), "needs pkg-config")
    def test_pkg_config(self) -> None:
        flags = run("pkg-config", "--cflags", "--libs", f"warpkit = {self.version}",
                    PKG_CONFIG_PATH=str(self.prefix / "share/pkgconfig"))
        self.assertIn("-ffp-contract=off", shlex.split(flags))
        self.run_with_flags(*shlex.split(flags))

    def test_the_archive(self) -> None:
        shutil.unpack_archive(self.archive, self.folder)
        self.run_with_cmake(f"find_package(warpkit {self.version} EXACT REQUIRED)",
                            f"-DCMAKE_PREFIX_PATH={self.folder}/warpkit-{self.version}")

    @unittest.skipUnless(shutil.which("dpkg"), "needs dpkg")
    def test_the_debian_package(self) -> None:
        self.main.write_text(README_PROGRAM)
        package = self.build / f"libwarpkit-dev_{self.version}_all.deb"
        self.assertIn("libboost-dev", run("dpkg-deb", "--field", package, "Depends"))
        run("dpkg-deb", "--extract", package, self.folder)
        (self.folder / "flags.cpp").write_text(PROGRAM_WITH_FLAGS)
        has_mpi = "WARPKIT_MPIEXEC" in os.environ
        target = "warpkit::compiled_mpi" if has_mpi else "warpkit::compiled"
        self.configure_consumer(f"""
            find_package(warpkit REQUIRED {"COMPONENTS mpi" if has_mpi else ""})
            add_executable(flags flags.cpp)
            target_link_libraries(flags PRIVATE {target})""",
                                f"-DCMAKE_PREFIX_PATH={self.folder}/usr", "-DCMAKE_CXX_FLAGS=-O0",
                                target=target)
        run("cmake", "--build", self.binary, "--parallel", "2")
        self.assertIn('"count":7', run(self.binary / "flags", "--count", "7", "--json"))
        alone = json.loads(run(self.binary / "program", "--end", "9", "--sequential", "--json"))
        launcher = [os.environ["WARPKIT_MPIEXEC"], "-n", "2"] if has_mpi else []
        many = json.loads(run(*launcher, self.binary / "program", "--end", "9", "--json",
                              "--threads", "1" if has_mpi else "2"))
        self.assertEqual((many["workers"], many["committed_events"]),
                         (2, alone["committed_events"]))
        # A model without flags compiles neither CLI11 nor the shell.
        model, = self.binary.rglob("main.cpp.o")
        shell = r"warpkit::detail::(Worker|Process|Governor|WindowDriver)"
        self.assertNotRegex(run("nm", "--demangle", "--defined-only", model),
                            rf" (CLI::(?!App&)|{shell})")

    @unittest.skipUnless(shutil.which("git"), "needs git")
    def test_fetch_content(self) -> None:
        self.main.write_text(README_PROGRAM)
        git = ["git", "-C", str(self.source), "-c", "user.name=test", "-c", "user.email=test",
               "-c", "commit.gpgSign=false"]
        for step in ["init --initial-branch=main", "add --all", "commit --message=Release"]:
            run(*git, *step.split())
        route = f"""
            include(FetchContent)
            FetchContent_Declare(warpkit GIT_REPOSITORY "{self.source.as_uri()}" GIT_TAG main)
            FetchContent_MakeAvailable(warpkit)"""
        self.run_with_cmake(route)
        self.check_that_the_subproject_adds_nothing()
        self.check_that_compiled_would_build(route)

    def test_add_subdirectory(self) -> None:
        route = f'add_subdirectory("{self.source}" warpkit)'
        self.run_with_cmake(route)
        self.check_that_the_subproject_adds_nothing()
        self.check_that_compiled_would_build(route)

    def test_a_plain_copy_of_the_headers(self) -> None:
        shutil.copytree(ROOT / "include", self.folder / "include")
        self.run_with_flags("-pthread", f"-I{self.folder / 'include'}")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
