#include <doctest/doctest.h>

#include <filesystem>
#include <string>
#include <vector>

#include "circuit/elaborate.hpp"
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

TEST_CASE("constants read as gates without inputs, with or without a definition") {
  CHECK(structure("OUTPUT(z)\nz = vdd\nlow=GND;\nhigh = Vdd ( )") == "3!()3()3!() >0");
  CHECK(structure("INPUT(a)\nOUTPUT(y)\ny = AND(a, vdd, VDD)") == "0()2(0 2 2 )3!() >1");
  CHECK(structure("INPUT(GND)\nOUTPUT(y)\ny = NOT(gnd)") == "0()3!(0 ) >1");
  CHECK(netlist_error("OUTPUT(z)\nz = vddq").starts_with("n.bench:2: expected INPUT(wire)"));
}

TEST_CASE("ABC's flip-flop is a DFF, as long as nothing drives its controls") {
  const std::string top = "INPUT(d)\nOUTPUT(q)\n";
  CHECK(structure(top + "q = DFFRSE( d, gnd, gnd, gnd, gnd )") == "0()1(0 )3() >1");
  CHECK(netlist_error(top + "q = DFFRSE(d, gnd, d, gnd, gnd)")
            .starts_with("n.bench:3: DFFRSE is read only"));
  CHECK(netlist_error(top + "q = DFFRSE(d)").starts_with("n.bench:3: DFFRSE takes five inputs"));
}

TEST_CASE("every LUT of three inputs computes its truth table") {
  for (unsigned table = 0; table < 256; ++table) {
    const std::string hex{"0123456789abcdef"[table / 16], "0123456789abcdef"[table % 16]};
    std::string text;
    for (unsigned row = 0; row < 8; ++row) {
      const auto input = [&](unsigned i) { return (row >> i) % 2 == 1 ? "vdd" : "gnd"; };
      text += warpkit::detail::text("OUTPUT(y", row, ")\ny", row, " = LUT 0x", hex, " ( ", input(0),
                                    ", ", input(1), ", ", input(2), " )\n");
    }
    CHECK(circuit::elaborate(circuit::read_netlist(TextFile("n.bench", text))).probes.at(0).bits ==
          table);
  }
  CHECK(structure("INPUT(a)\nOUTPUT(a)\ny = LUT 0x7 (a, a)") == "0()2!(0 0 ) >0");
  for (const char* wrong : {"0x4", "2", "0xg", ""}) {
    CHECK(netlist_error(std::string("INPUT(a)\ny = LUT ") + wrong + " (a)")
              .starts_with("n.bench:2: expected a truth table of 2 bits"));
  }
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

TEST_CASE("vectors may be a spreadsheet's table") {
  for (const char* table :
       {"0.0,1.0,1E+00\nTRUE,false,0.00\n", "01\xef\xbc\x91\n100\n",
        "Adder tests\nSecond try\n011\n100\n", ",a,b,carry\n0,0,1,1\n1,1,0,0\n",
        "note;carry;a;b\n\"two\nlines\";1;0;1\n10;0;1;0\n", "cycle a b carry\n1 0 1 1\n2 1 0 0\n",
        "Adder tests\nExported 2024-01-02\na,b,carry\n0,1,1\na,b,carry\n1,0,0\n",
        "| a | b | carry |\n|---|---|---|\n| 0 | 1 | 1 |\n| 1 | 0 | 0 |\n"}) {
    INFO(table);
    CHECK(vectors(table) == "011100");
  }
  CHECK(vectors_error("a,b,carry,note\n0,,1,1\n") ==
        "v.txt:2: the input 'b' must be 0 or 1, not ''");
  CHECK(vectors_error("011\n#DIV/0!,1,1\n")
            .starts_with("v.txt:2: '#DIV/0!,1,1' starts with a spread"));
  CHECK(vectors_error("Adder tests\nerror,1,1\n011\n").starts_with("v.txt:2: a vector holds only"));
  CHECK(vectors_error("0.5,1,1\n").starts_with("v.txt:1: a vector holds only"));
  CHECK(vectors_error("011\n" + std::string(8, '\0')).starts_with("v.txt:2: a zero byte"));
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
