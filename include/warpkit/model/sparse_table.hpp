// A table by LP id of which a process fills in only the entries of its own LPs.
#pragma once

#include <cstdlib>
#include <new>
#include <utility>

#include <warpkit/model/ids.hpp>

namespace warpkit::detail {

/// Entries start as zero bytes. The system backs only the pages that are written.
template <class Entry>
class SparseTable {
 public:
  SparseTable() = default;
  explicit SparseTable(LpId size)
      : entries_(static_cast<Entry*>(std::calloc(size, sizeof(Entry)))) {
    if (entries_ == nullptr) throw std::bad_alloc();
  }
  SparseTable& operator=(SparseTable&& other) noexcept {
    std::swap(entries_, other.entries_);
    return *this;
  }
  ~SparseTable() { std::free(entries_); }

  Entry& operator[](LpId id) { return entries_[id]; }
  const Entry& operator[](LpId id) const { return entries_[id]; }
  [[nodiscard]] const Entry* data() const { return entries_; }

 private:
  Entry* entries_ = nullptr;
};

}  // namespace warpkit::detail
