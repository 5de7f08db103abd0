#include <doctest/doctest.h>

#include <filesystem>
#include <string>
#include <vector>

#include "circuit/netlist.hpp"
#include "circuit/vectors.hpp"
#include "common/text_file.hpp"
#include "files.hpp"

namespace {

using doctest::Contains;
using example::TextFile;

constexpr const char* sample = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nq = DFF(y)\ny = NAND(a, b, q)\n";

/// The circuit with numbers for names, such as "2!(0 1 )" for a NAND of the first two wires.
std::string structure(const std::string& text) {
  const circuit::Netlist netlist = circuit::read_netlist(TextFile("n.bench", text));
  std::string out;
  for (std::uint32_t wire = 0; wire < netlist.cells.size(); ++wire) {
    out += std::to_string(static_cast<int>(netlist.cells[wire].kind));
    out += netlist.cells[wire].inverts ? "!(" : "(";
    for (const std::uint32_t source : netlist.reads(wire)) out += std::to_string(source) + " ";
    out += ")";
  }
  for (const std::uint32_t wire : netlist.outputs) out += " >" + std::to_string(wire);
  return out;
}

std::string vectors(const std::string& text) {
  const std::vector<std::string> inputs{"a", "b", "carry"};
  std::string bits;
  for (const bool bit : circuit::read_vectors(TextFile("v.txt", text), inputs))
    bits += bit ? '1' : '0';
  return bits;
}

std::string netlist_error(const std::string& text) {
  return files::error_of([&] { structure(text); });
}

std::string vectors_error(const std::string& text) {
  return files::error_of([&] { vectors(text); });
}

}  // namespace

TEST_CASE("a netlist reads the same however it was saved") {
  const std::string expected = "0()0()1(3 )2!(0 1 2 ) >3";
  CHECK(structure(sample) == expected);
  for (const auto& form : files::saved_forms(sample)) {
    INFO(form.first);
    CHECK(structure(form.second) == expected);
  }
  CHECK(structure("input (A)\nInput(b)\noutput( Y )\nq=dff(y);\ny =Nand (a,B,Q)") == expected);
}

TEST_CASE("wires whose names differ only in case stay apart") {
  CHECK(structure("INPUT(ab)\nINPUT(AB)\nOUTPUT(AB)\nOUTPUT(ab)") == "0()0() >1 >0");
  CHECK(netlist_error("INPUT(ab)\nINPUT(AB)\nOUTPUT(Ab)") ==
        "n.bench:3: wire 'Ab' is ambiguous: it may be 'ab' or 'AB'");
}

TEST_CASE("a wrong netlist is refused with its file, line and cause") {
  const std::string top = "INPUT(a)\r\n\r\nOUTPUT(y)\r\n";
  CHECK(netlist_error(top + "y = AND(a, b)") == "n.bench:4: wire 'b' is never driven");
  CHECK(netlist_error(top) == "n.bench:3: wire 'y' is never driven");
  CHECK(netlist_error(top + "a = NOT(y)") ==
        "n.bench:4: wire 'a' is driven twice, here and on line 1");
  CHECK(netlist_error(top + "y = MUX(a)")
            .starts_with("n.bench:4: unknown gate 'MUX' drives wire 'y'"));
  CHECK(netlist_error(top + "y = OR(a, z)\nz = NOT(y)") ==
        "n.bench:4: combinational loop: 'y' <- 'z' <- 'y'");
  CHECK(netlist_error(top + "y = BUF(a)\nunused = NOT(unused)") ==
        "n.bench:5: combinational loop: 'unused' <- 'unused'");
  CHECK(netlist_error(top + "y = NOT(a, a)").starts_with("n.bench:4: NOT takes one input"));
  CHECK(netlist_error(top + "y = AND(a,)").starts_with("n.bench:4: a wire's name is missing"));
  CHECK(netlist_error(top + "y = AND()").starts_with("n.bench:4: a wire's name is missing"));
  CHECK(netlist_error(top + "y = AND(a a)") == "n.bench:4: expected one wire's name, not 'a a'");
  CHECK(netlist_error(top + "y = AND(a, a").starts_with("n.bench:4: expected INPUT(wire)"));
  CHECK(netlist_error("") == "n.bench: the netlist has no OUTPUT line");
}

TEST_CASE("vectors read the same however they were saved") {
  for (const auto& form : files::saved_forms("011\n100\n")) {
    INFO(form.first);
    CHECK(vectors(form.second) == "011100");
  }
  CHECK(vectors("carry,a,b\n1,0,1\n0,1,0\n") == "011100");
  CHECK(vectors("0 1 1\n1_00\n") == "011100");
  CHECK(vectors("Adder tests;;\nA;B;Carry\n0;1;1\n;;\n\"1\";0;0\n") == "011100");
}

TEST_CASE("wrong vectors are refused with their file, line and cause") {
  CHECK(vectors_error("011\n\n10\n") ==
        "v.txt:3: the vector has 2 bits, but the netlist has 3 inputs");
  CHECK(vectors_error("011\n102\n") ==
        "v.txt:2: a vector holds only 0s and 1s, but bit 3 of '102' is neither");
  CHECK(vectors_error("b,a,cin\n0,1,1\n")
            .starts_with("v.txt:1: a header must name each of the 3 inputs"));
  CHECK(vectors_error("# nothing\n") == "v.txt: the file holds no vector");
  for (const char* typo : {"x11", "O1l", "xxxx", "OlO", "error,0,1"}) {
    CHECK(vectors_error(std::string(typo) + "\n011\n").starts_with("v.txt:1: a vector holds only"));
  }
}

TEST_CASE("UTF-16 beyond ASCII becomes UTF-8") {
  const TextFile file("t", std::string("\xff\xfe\xe9\x00\xac\x20\x3d\xd8\x00\xde", 10));
  std::string text;
  file.for_each_line([&](const example::Line& line) { text = line.text; });
  CHECK(text == "\xc3\xa9\xe2\x82\xac\xf0\x9f\x98\x80");
}

TEST_CASE("a file that is missing, binary, damaged or too large is refused") {
  const files::Folder folder;
  CHECK_THROWS_WITH(TextFile{folder.path("none")}, Contains("none: cannot be read: No such file"));
  CHECK_THROWS_WITH(TextFile{folder.path("")}, Contains("cannot be read: Is a directory"));
  CHECK(netlist_error(std::string("ab\nc\0d", 6)) ==
        "n.bench:2: a zero byte; this is not a text file");
  CHECK(netlist_error(std::string("\xff\xfe\n\0a", 5)) ==
        "n.bench:2: the UTF-16 text is damaged or cut short");
  const std::string large = folder.write("large", "");
  std::filesystem::resize_file(large, TextFile::max_bytes + 1);
  CHECK_THROWS_WITH(TextFile{large}, Contains("over the limit of 256 MiB"));
}
