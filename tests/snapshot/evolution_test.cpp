// Snapshots that an earlier form of the model wrote.
#include <doctest/doctest.h>

#include <warpkit/snapshot.hpp>
#include <warpkit/snapshot/schema.hpp>

#include "folder.hpp"
#include "support/script.hpp"

#ifdef WARPKIT_HAS_CEREAL
#include "clinic.hpp"
#endif

namespace {
namespace evolution {

namespace snapshot = warpkit::detail::snapshot;
using support::error_of;
using support::mentions;
using warpkit::ByteReader;
using warpkit::Serializer;

struct OldFill {
  static constexpr const char* name = "Fill";
  int litres = 0;
};

struct OldTank {
  static constexpr const char* name = "Tank";
  using Events = warpkit::Events<OldFill>;
  int valves = 3;
  float level = 0.5F;
  void start(auto& lp) { lp.send(lp.id(), 2.0, OldFill{7}); }
  void handle(const OldFill& /*fill*/, auto& /*lp*/) {}
};

struct Fill {
  static constexpr std::uint32_t snapshot_version = 1;
  double litres = 0;
  static Fill migrate(std::uint32_t /*version*/, ByteReader& in) {
    return {static_cast<double>(Serializer<OldFill>::load(in).litres)};
  }
};

struct Tank {
  static constexpr std::uint32_t snapshot_version = 2;
  using Events = warpkit::Events<Fill>;
  double level = 0;
  int valves = 0;
  std::uint32_t migrated_from = 99;
  void handle(const Fill& fill, auto& /*lp*/) { level += fill.litres; }
  static Tank migrate(std::uint32_t version, ByteReader& in) {
    const OldTank old = Serializer<OldTank>::load(in);
    return {old.level, old.valves, version};
  }
};

template <class State, class Event = OldFill, std::uint32_t Version = 0>
struct Variant {
  static constexpr const char* name = "Tank";
  static constexpr std::uint32_t snapshot_version = Version;
  using Events = warpkit::Events<Event>;
  State state;
};

/// What a model of one `Lp` says to a header, without the cost of compiling its engine.
template <class Lp>
struct Described {
  using Model = warpkit::detail::Model<warpkit::Lps<Lp>>;
  warpkit::detail::ModelSpec spec{warpkit::detail::Tables<Model>::model};

  Described() { spec.add(0, 1, nullptr); }
  [[nodiscard]] snapshot::Header header() const {
    snapshot::Header header;
    snapshot::Schema(spec, snapshot::forms_of<Model>).describe(header);
    return header;
  }
  [[nodiscard]] std::string verdict(snapshot::Header header) const {
    return error_of([&] { snapshot::Schema(spec, snapshot::forms_of<Model>).admit(header); });
  }
};

template <class Saved, class Resumed>
std::string verdict() {
  return Described<Resumed>().verdict(Described<Saved>().header());
}

struct Mixed {
  int a;
  float b;
};
struct Renamed {
  int first;
  float second;
};
struct Swapped {
  float b;
  int a;
};
struct RealFill {
  static constexpr const char* name = "Fill";
  float litres;
};

TEST_CASE("members that are reordered or retyped within one size are refused by name") {
  CHECK(verdict<Variant<Mixed>, Variant<Renamed>>() == "no error");
  CHECK(mentions(verdict<Variant<Mixed>, Variant<Swapped>>(),
                 "Tank has changed: it was saved as {{i32,f32}}, but is now {{f32,i32}}"));
  CHECK(mentions(verdict<Variant<int>, Variant<unsigned>>(), "Tank has changed"));
  CHECK(mentions(verdict<Variant<int>, Variant<int, RealFill>>(), "Fill has changed"));
}

TEST_CASE("another version is refused unless it is older and can be migrated") {
  CHECK(mentions(verdict<Variant<int>, Variant<int, OldFill, 1>>(), "add `static Tank migrate("));
  CHECK(mentions(verdict<Tank, OldTank>(), "snapshot_version 2, which is newer"));
}

TEST_CASE("format 1 counts as version 0, and is read in any compiler's spelling") {
  const auto old = [](const char* types) {
    snapshot::Header header;
    header.format = 1;
    header.types = types;
    header.groups = "1 Tank";
    return header;
  };
  CHECK(Described<Tank>().verdict(old("real time; Tank[8] handles Fill[4]")) == "no error");
  const Described<Variant<int, unsigned long>> plain;
  CHECK(plain.verdict(old("real time; Tank[4] handles long unsigned int[8]")) == "no error");
  CHECK(plain.verdict(old("real time; Tank[4] handles unsigned long[8]")) == "no error");
  for (const char* other : {"real time; Tank[8] handles unsigned long[8]",
                            "real time; Tank[4] handles unsigned long[8] int[4]",
                            "integer time; Tank[4] handles unsigned long[8]"}) {
    CHECK(mentions(plain.verdict(old(other)), "another model"));
  }
}

TEST_CASE("LPs and pending events are migrated once, from the version that was saved") {
  const scratch::Folder folder;
  warpkit::Simulation<OldTank, warpkit::sync::Sequential> before;
  before.add<OldTank>(1);
  run_saving(before, 1, 0, folder.file);
  for (const double end : {1.5, 3.0}) {
    warpkit::Simulation<Tank, warpkit::sync::Sequential> after;
    const auto tanks = after.add<Tank>(1);
    resume(after, folder.file);
    run_saving(after, end, 0, folder.file);
    const Tank& tank = *after.find(tanks[0]);
    CHECK(tank.valves == 3);
    CHECK(tank.migrated_from == 0);
    CHECK(tank.level == (end < 2 ? 0.5 : 7.5));
  }
}

template <class Resumed, class Saved>
Resumed reread(const Saved& value) {
  warpkit::Bytes bytes;
  snapshot::write_value(bytes, value);
  ByteReader in(bytes.view());
  const snapshot::Form saved = snapshot::form_of<Saved>();
  std::optional<Resumed> resumed;
  snapshot::read_whole({warpkit::detail::type_name<Resumed>()},
                       {nullptr, snapshot::form_of<Resumed>, true}, saved, in,
                       [&] { resumed.emplace(snapshot::read_value<Resumed>(in, saved)); });
  return std::move(*resumed);
}

TEST_CASE("a migration that does not fit the saved bytes is an error") {
  CHECK_THROWS_WITH(reread<Tank>(1), doctest::Contains("Tank cannot be migrated from version 0"));
  CHECK_THROWS_WITH(reread<Fill>(1.0), doctest::Contains("bytes are left over"));
}

#ifdef WARPKIT_HAS_CEREAL

template <class A, class B>
struct Listed {
  static constexpr const char* name = "Ledger";
  std::vector<A> first;
  B second{};
  void serialize(auto& archive) { archive(first, second); }
};

struct Queued {
  std::deque<int> first;
  float second = 0;
  void serialize(auto& archive) { archive(first, second); }
};

struct Lopsided {
  std::string text;
  int number = 0;
  void save(auto& archive) const { archive(text, static_cast<unsigned>(number)); }
  void load(auto& archive) { archive(text, number); }
};

struct Widened {
  static constexpr std::uint32_t snapshot_version = 1;
  std::vector<double> values;
  void serialize(auto& archive) { archive(values); }
  static Widened migrate(std::uint32_t /*version*/, ByteReader& in) {
    const auto old = Serializer<Listed<int, float>>::load(in);
    return {{old.first.begin(), old.first.end()}};
  }
};

TEST_CASE("a serialize that lists other types of the same sizes is refused") {
  const Listed<int, float> saved{{1, 2}, 0.5F};
  const doctest::Contains refusal("Ledger cannot be read (it holds other types");
  CHECK_THROWS_WITH((reread<Listed<float, float>>(saved)), refusal);
  CHECK_THROWS_WITH((reread<Listed<int, int>>(saved)), refusal);
  CHECK_THROWS_WITH((reread<Listed<Swapped, int>>(Listed<Mixed, int>{{{1, 2}}, 3})), refusal);
  CHECK(reread<Queued>(saved).first == std::deque{1, 2});
  CHECK(reread<Widened>(saved).values == std::vector{1.0, 2.0});
  CHECK(reread<Lopsided>(Lopsided{"a", -4}).number == -4);
}

template <class Entry>
struct Book {
  std::string title;
  std::vector<Entry> entries;
};

TEST_CASE("a serialize within a plain aggregate is followed too") {
  const Book<Listed<int, float>> saved{"accounts", {{{1, 2}, 0.5F}}};
  CHECK(snapshot::form_of<Book<Queued>>().structure == "cereal in (string,vector{cereal})");
  CHECK(reread<Book<Queued>>(saved).entries.at(0).second == 0.5F);
  CHECK_THROWS_WITH((reread<Book<Listed<int, int>>>(saved)), doctest::Contains("other types"));
}

TEST_CASE("a plain aggregate that a serialize lists is walked, and its structure compared") {
  const Listed<Book<Queued>, Book<int>> saved{{{"inner", {{{1}, 0.5F}}}}, {"outer", {2}}};
  const auto copy = reread<Listed<Book<Queued>, Book<int>>>(saved);
  CHECK(copy.first.at(0).entries.at(0).second == 0.5F);
  CHECK(copy.second.entries == std::vector{2});
  CHECK_THROWS_WITH((reread<Listed<Book<Queued>, Book<float>>>(saved)),
                    doctest::Contains("other types"));
}

TEST_CASE("a format 1 snapshot of cereal's containers resumes to its old result") {
  using clinic::Clinic;
  const scratch::Folder folder;
  warpkit::Simulation<Clinic, warpkit::sync::Sequential> first;
  warpkit::Simulation<Clinic, warpkit::sync::Sequential> second;
  first.add<Clinic>(3);
  second.add<Clinic>(3);
  resume(first, WARPKIT_SOURCE_DIR "/tests/snapshot/clinic1.snapshot");
  run_saving(first, 15, 0, folder.file);
  resume(second, folder.file);
  CHECK(second.run_until(20).committed_events == 111);
  CHECK(
      second.gather<Clinic>(&Clinic::digest) ==
      std::vector<std::uint64_t>{9702605438312751953U, 511973530120803088U, 13612258127736210600U});
}

#endif

}  // namespace evolution
}  // namespace
