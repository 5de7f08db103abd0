// A table by LP id of which a process fills in only the entries of its own LPs.
#pragma once

#include <cstdlib>
#include <memory>
#include <new>

#include <warpkit/model/ids.hpp>

namespace warpkit::detail {

/// Entries start as zero bytes. The system backs only the pages that are written.
template <class Entry>
class SparseTable {
 public:
  SparseTable() = default;
  explicit SparseTable(LpId size)
      : entries_(static_cast<Entry*>(std::calloc(size, sizeof(Entry)))) {
    if (!entries_) throw std::bad_alloc();
  }

  Entry& operator[](LpId id) { return entries_[id]; }
  const Entry& operator[](LpId id) const { return entries_[id]; }
  [[nodiscard]] const Entry* data() const { return entries_.get(); }

 private:
  struct Free {
    void operator()(Entry* entries) const { std::free(entries); }
  };

  std::unique_ptr<Entry[], Free> entries_;
};

}  // namespace warpkit::detail
