"""Includes point down the table of layers in docs/architecture.md, which names every folder."""

import re
import sys
import unittest
from pathlib import Path

from compiler import ROOT

LIBRARY = ROOT / "include/warpkit"


def part_of(path: str) -> str:
    """An entry point, such as snapshot.hpp, is one part with the folder of the same name."""
    return Path(path).parts[0].removesuffix(".hpp")


def documented_layers() -> dict[str, int]:
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    return {part_of(name): int(layer)
            for layer, names in re.findall(r"^\| (\d+) \|([^|]*)\|", page, re.MULTILINE)
            for name in re.findall(r"`([^`]*)`", names)}


def wrong_includes(header: str, text: str, layers: dict[str, int]) -> list[str]:
    own = part_of(header)
    # The file that compiles the shell gets the bodies of the tools too.
    text = re.sub(r"#ifdef WARPKIT_COMPILE_HERE.*?#endif", "", text, flags=re.DOTALL)
    return [used for used in re.findall(r'^#include [<"]warpkit/(.*)[>"]', text, re.MULTILINE)
            if part_of(used) != own and layers[part_of(used)] >= layers[own]]


class Layers(unittest.TestCase):
    layers = documented_layers()
    headers = {str(path.relative_to(LIBRARY)): path.read_text("utf-8")
               for path in LIBRARY.rglob("*.?pp")}
    old_paths = {name for name, text in headers.items()
                 if text.startswith("// The path that release")}

    def test_the_table_lists_exactly_the_folders_and_entry_points(self):
        self.assertEqual(set(self.layers), set(map(part_of, self.headers)))

    def test_a_header_includes_only_its_own_folder_and_lower_layers(self):
        for name in sorted(self.headers.keys() - self.old_paths):
            with self.subTest(name):
                self.assertEqual(wrong_includes(name, self.headers[name], self.layers), [])

    def test_an_include_of_a_higher_or_equal_layer_is_found(self):
        text = "".join(f"#include <warpkit/{name}.hpp>\n" for name in
                       ("policy/setting", "gvt/policy", "sync/policy", "worker/worker"))
        self.assertEqual(wrong_includes("gvt/mattern.hpp", text, self.layers),
                         ["sync/policy.hpp", "worker/worker.hpp"])

    def test_an_old_path_only_forwards_and_the_library_does_not_use_it(self):
        self.assertIn("model/error.hpp", self.old_paths)
        for old in self.old_paths:
            self.assertRegex(self.headers[old], r"\A//.*\n#pragma once\n\n#include <.*>\n\Z")
            users = [name for name, text in self.headers.items() if f"warpkit/{old}" in text]
            self.assertEqual(users, [], old)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
