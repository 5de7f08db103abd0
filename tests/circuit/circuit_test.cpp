#include "circuit/circuit.hpp"

#include <doctest/doctest.h>

#include <cstddef>
#include <cstdint>
#include <random>
#include <sstream>
#include <string>

#include "designs.hpp"
#include "files.hpp"

namespace {

using Sequential = warpkit::Simulation<circuit::Model::Lps, warpkit::sync::Sequential>;
using Parallel = warpkit::Simulation<circuit::Model::Lps, warpkit::balance::None>;

struct Outcome {
  std::string outputs;
  std::uint64_t digest = 0;
  std::uint64_t events = 0;
  circuit::Results results;
};

template <class Simulation = Sequential>
Outcome run(const circuit::Parameters& parameters, const warpkit::Options& options = {}) {
  const circuit::Model model{parameters};
  Simulation simulation(options);
  model.build(simulation);
  const warpkit::Summary summary = simulation.run();
  simulation.finish();
  return {files::contents(parameters.outputs), model.digest(simulation), summary.committed_events,
          model.results(simulation)};
}

circuit::Parameters job(const files::Folder& folder, const std::string& bench,
                        const std::string& vectors) {
  return {.netlist = folder.write("n.bench", bench),
          .vectors = folder.write("v.txt", vectors),
          .outputs = folder.path("out.txt")};
}

Outcome simulate(const std::string& bench, const std::string& vectors) {
  return run(job(files::Folder(), bench, vectors));
}

std::string binary(std::uint64_t value, std::size_t bits) {
  std::string text;
  for (; text.size() < bits; value /= 2) text += value % 2 == 1 ? '1' : '0';
  return text;
}

std::string random_vectors(std::size_t inputs, int cycles, std::mt19937& random) {
  std::string text;
  for (int cycle = 0; cycle < cycles; ++cycle) text += binary(random(), inputs) + "\n";
  return text;
}

std::mt19937 seeded(unsigned seed) { return std::mt19937(seed); }

}  // namespace

TEST_CASE("flip-flops start at 0 and latch after the outputs are written") {
  const Outcome outcome = simulate(
      "INPUT(d)\nOUTPUT(p)\nOUTPUT(q)\nOUTPUT(t)\np = DFF(d)\nq = DFF(p)\nt = DFF(n)\nn = NOT(t)\n",
      "1\n0\n1\n1\n0\n");
  CHECK(outcome.outputs == "000\n101\n010\n101\n110\n");
  CHECK(outcome.results.cycles == 5);
  CHECK(outcome.results.gates == 1);
  CHECK(outcome.results.flip_flops == 3);
}

TEST_CASE("a multiplier multiplies") {
  std::mt19937 random = seeded(1);
  std::string vectors;
  std::string products;
  for (int cycle = 0; cycle < 30; ++cycle) {
    const std::uint64_t a = cycle == 1 ? 0xffff : random() % 0x10000;
    const std::uint64_t b = cycle == 1 ? 0xffff : random() % 0x10000;
    vectors += binary(a, 16) + binary(b, 16) + "\n";
    products += binary(a * b, 32) + "\n";
  }
  CHECK(simulate(designs::multiplier(16).bench(), vectors).outputs == products);
}

TEST_CASE("random circuits agree with a levelized evaluator") {
  for (unsigned seed = 0; seed < 8; ++seed) {
    std::mt19937 random = seeded(seed);
    const designs::Design design = designs::tangle(9, 10 + 70 * seed, random);
    const std::string vectors = random_vectors(9, 25, random);
    CHECK(simulate(design.bench(), vectors).outputs == design.evaluate(vectors));
  }
}

TEST_CASE("random vectors drive the circuit, and follow the seed") {
  std::mt19937 random = seeded(2);
  const designs::Design design = designs::tangle(9, 100, random);
  const files::Folder folder;
  const circuit::Parameters parameters{.netlist = folder.write("n.bench", design.bench()),
                                       .outputs = folder.path("out.txt"),
                                       .random_vectors = 40};
  const Outcome outcome = run(parameters);
  std::istringstream lines(outcome.outputs);
  std::string vectors;
  for (std::string line; std::getline(lines, line);) vectors += line.substr(0, 9) + "\n";
  CHECK(vectors.size() == 40 * 10);
  CHECK(outcome.outputs == design.evaluate(vectors));

  warpkit::Options options;
  ++options.seed;
  CHECK(run(parameters, options).outputs != outcome.outputs);
}

TEST_CASE("a circuit gives one file and one digest on every layout") {
  std::mt19937 random = seeded(3);
  const files::Folder folder;
  const circuit::Parameters parameters =
      job(folder, designs::tangle(12, 600, random).bench(), random_vectors(12, 20, random));
  const Outcome expected = run(parameters);
  warpkit::Options threads;
  threads.threads = 2;
  warpkit::Options simulated;
  simulated.transport = warpkit::transport::Simulated{.workers = 7};
  for (const warpkit::Options& options : {threads, simulated}) {
    const Outcome outcome = run<Parallel>(parameters, options);
    CHECK(outcome.outputs == expected.outputs);
    CHECK(outcome.digest == expected.digest);
  }
}

TEST_CASE("a glitch of one gate delay shows, and one of no width does not") {
  const Outcome hazard = simulate("INPUT(a)\nOUTPUT(y)\nn = NOT(a)\ny = AND(a, n)\n", "1\n");
  CHECK(hazard.outputs == "0\n");
  CHECK(hazard.results.output_changes == 2);
  CHECK(hazard.results.settling_time == 2);
  CHECK(simulate("INPUT(a)\nOUTPUT(y)\ny = XOR(a, a)\n", "1\n").results.output_changes == 0);
}

TEST_CASE("a very deep netlist needs no stack, and one event per gate and change") {
  constexpr std::size_t depth = 200'000;  // recursion would have 40 bytes a level in 8 MiB
  designs::Design chain;
  designs::Wire wire = chain.add("INPUT");
  while (wire < depth) wire = chain.add("NOT", {wire});
  chain.outputs = {wire};
  const Outcome outcome = simulate(chain.bench(), "0\n1\n");
  CHECK(outcome.outputs == "0\n1\n");
  CHECK(outcome.results.settling_time == depth);
  CHECK(outcome.events < depth + 10);
}

TEST_CASE("bad input leaves an earlier outputs file whole") {
  const files::Folder folder;
  const std::string wire = "INPUT(a)\nOUTPUT(a)\n";
  const std::string earlier = folder.write("out.txt", "earlier\n");
  const auto refused = [&](const circuit::Parameters& parameters, const char* cause) {
    CHECK_THROWS_WITH(run(parameters), doctest::Contains(cause));
    CHECK(files::contents(earlier) == "earlier\n");
  };
  refused(job(folder, "OUTPUT(a)\n", "1\n"), "n.bench:1: wire 'a' is never driven");
  refused(job(folder, wire, "1\n0\n2\n"), "v.txt:3: a vector holds only 0s and 1s");

  circuit::Parameters parameters = job(folder, wire, "1\n");
  parameters.random_vectors = circuit::Parameters::max_random_vectors + 1;
  refused(parameters, "either --vectors FILE or --random-vectors N");
  parameters.vectors.clear();
  refused(parameters, "--random-vectors must be between 1 and 1000000000");
  parameters.random_vectors = 1;
  parameters.netlist = earlier;
  refused(parameters, "--outputs would overwrite the input file");
}
