// The texts are exact: a snapshot that one compiler wrote must suit the other.
#include <bitset>
#include <chrono>
#include <complex>
#include <vector>

#include <doctest/doctest.h>

#include <warpkit/model/context.hpp>
#include <warpkit/snapshot/structure.hpp>

namespace {
namespace shapes {

using warpkit::detail::snapshot::portable_name;
using warpkit::detail::snapshot::respell;
using warpkit::detail::snapshot::structure;

enum class Side : std::uint8_t { left, right };
struct Idle {};
struct Point {
  float x;
  std::int16_t y[2][3];
};
struct Nested {
  std::array<Point, 2> corners;
  std::optional<Point> goal;
  std::variant<Idle, double> mode;
  const char* label;
  Side side;
  bool on;
  warpkit::Timer timer;
};
struct Flags {
  unsigned low : 3;
  unsigned high : 5;
  volatile unsigned whole;
};
struct Derived : Point {
  int extra[2];
  Side side;
};
struct Vocabulary : Idle {
  std::chrono::milliseconds delay;
  std::bitset<9> bits;
  std::complex<double> phase;
  std::string_view label;
};
struct Maybe : Idle {
  std::optional<int> value;
  std::variant<int, float> either;
};
struct Tagged {
  int tag;
  union {
    int whole;
    float real;
  };
};
union Either {
  int whole;
  float real;
};

template <class T = long, class U = std::vector<T>>
struct Box {
  struct Lid {};
};
template <unsigned long Size = 4, Side = Side::right>
struct Ring {};
template <class T, std::size_t Size = 2>
struct Row {};
template <unsigned Size, class T>
struct Odd {};

TEST_CASE("a plain type is described by its members, all the way down") {
  CHECK(structure<Point>() == "{f32,i16[3][2]}");
  CHECK(structure<Nested>() ==
        "{{f32,i16[3][2]}[2],optional{{f32,i16[3][2]}},variant{Idle,f64},*,enum u8,bool,Timer?24}");
  CHECK(structure<Flags>() == "{u32:3,u32:5,u32}");
  CHECK(structure<Derived>() == "{{f32,i16[3][2]},i32,i32,enum u8}?28");
  CHECK(structure<Maybe>() == "{{},i32,variant{i32,f32}}?16");
  CHECK(structure<long>() == structure<long long>());
}

TEST_CASE("a type that cannot be seen into is described by its name and size") {
  CHECK(structure<Tagged>() == "{i32,?4}?8");
  CHECK(structure<Either>() == "Either?4");
  CHECK(structure<Vocabulary>() ==
        "{{},duration<long,ratio<1,1000>>?8,bitset<9>?8,complex<double>?16,"
        "basic_string_view<char,char_traits<char>>?16}?48");
}

TEST_CASE("a template's name does not depend on the compiler") {
  struct Local {};
  const auto lambda = [] {};
  CHECK(portable_name<Box<>>() == "Box<long,vector<long,allocator<long>>>");
  CHECK(portable_name<Box<Local, unsigned short>>() == "Box<Local,unsignedshort>");
  CHECK(portable_name<Box<const Local, decltype(lambda)>>() == "Box<const Local,const >");
  CHECK(portable_name<Box<int, long>::Lid>() == "Box<int,long>::Lid");
  CHECK(portable_name<Ring<>>() == "Ring<4,1>");
  CHECK(portable_name<Row<Idle>>() == "Row<Idle,2>");
  CHECK(portable_name<Odd<3, unsigned long long>>() == "Odd<3,unsignedlonglong>");
}

TEST_CASE("the compilers' spellings of one type come out equal, and those of two do not") {
  CHECK(respell("A<long unsigned int, {anonymous}::B<3>, main()::C, short int*>") ==
        respell("A<unsigned long, (anonymous namespace)::B<3UL>, C, short *>"));
  CHECK(respell("A<std::__cxx11::basic_string<char> >") == respell("A<std::basic_string<char>>"));
  CHECK(respell("A<long int>") != respell("A<int>"));
  CHECK(respell("A<int>::B") != respell("A<float>::B"));
}

}  // namespace shapes
}  // namespace
