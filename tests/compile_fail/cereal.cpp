// expect NO_DEFAULT: needs a default constructor
#include <warpkit/adapters/cereal.hpp>

struct Parcel {
#ifndef NO_DEFAULT
  Parcel() = default;
#endif
  explicit Parcel(int size) : contents(static_cast<std::size_t>(size)) {}
  void serialize(auto& archive) { archive(contents); }
  std::vector<int> contents;
};

void save(warpkit::Bytes& out) { warpkit::Serializer<Parcel>::save(out, Parcel(3)); }
