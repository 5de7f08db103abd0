// Counts a rank's MPI calls and the bytes that it gives them, through the profiling interface. Load
// it with LD_PRELOAD; MPI_Finalize writes a line of JSON to the file $WARPKIT_MPI_COUNTS.RANK.
#include <mpi.h>
#include <sys/resource.h>

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <map>
#include <string>

#include <warpkit/transport/mpi/wire.hpp>

namespace {

struct Count {
  std::int64_t calls = 0;
  std::int64_t bytes = 0;
};

std::map<std::string, Count> counts;
MPI_Comm wire = MPI_COMM_NULL;  // the one on which a rank receives from anyone

void add(const char* kind, std::int64_t elements, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  Count& count = counts[kind];
  ++count.calls;
  count.bytes += elements * size;
}

int size_of(MPI_Comm ranks) {
  int size = 0;
  PMPI_Comm_size(ranks, &size);
  return size;
}

}  // namespace

extern "C" {

int MPI_Irecv(void* buffer, int count, MPI_Datatype type, int source, int tag, MPI_Comm ranks,
              MPI_Request* request) {
  if (source == MPI_ANY_SOURCE) wire = ranks;
  return PMPI_Irecv(buffer, count, type, source, tag, ranks, request);
}

int MPI_Isend(const void* buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm ranks,
              MPI_Request* request) {
  const bool is_tally = tag == static_cast<int>(warpkit::detail::Wire::Kind::tally);
  add(ranks != wire ? "collective" : is_tally ? "gvt" : "packet", count, type);
  return PMPI_Isend(buffer, count, type, to, tag, ranks, request);
}

int MPI_Iallreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op operation,
                   MPI_Comm ranks, MPI_Request* request) {
  add("collective", count, type);
  return PMPI_Iallreduce(from, to, count, type, operation, ranks, request);
}

int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm ranks) {
  add("collective", count, type);
  return PMPI_Allreduce(from, to, count, type, operation, ranks);
}

int MPI_Ibcast(void* buffer, int count, MPI_Datatype type, int root, MPI_Comm ranks,
               MPI_Request* request) {
  add("collective", count, type);
  return PMPI_Ibcast(buffer, count, type, root, ranks, request);
}

int MPI_Iallgather(const void* from, int sent, MPI_Datatype sent_type, void* to, int count,
                   MPI_Datatype type, MPI_Comm ranks, MPI_Request* request) {
  add("all_gather", std::int64_t{count} * size_of(ranks), type);
  return PMPI_Iallgather(from, sent, sent_type, to, count, type, ranks, request);
}

int MPI_Iallgatherv(const void* from, int sent, MPI_Datatype sent_type, void* to, const int* each,
                    const int* offsets, MPI_Datatype type, MPI_Comm ranks, MPI_Request* request) {
  const int last = size_of(ranks) - 1;
  add("all_gather", std::int64_t{offsets[last]} + each[last], type);
  return PMPI_Iallgatherv(from, sent, sent_type, to, each, offsets, type, ranks, request);
}

int MPI_Finalize() {
  int rank = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (const char* path = std::getenv("WARPKIT_MPI_COUNTS")) {
    std::ofstream out(std::string(path) + '.' + std::to_string(rank));
    rusage usage{};
    ::getrusage(RUSAGE_SELF, &usage);
    out << R"({"resident_kib":)" << usage.ru_maxrss;
    for (const char* kind : {"packet", "gvt", "collective", "all_gather"}) {
      out << ",\"" << kind << "_calls\":" << counts[kind].calls << ",\"" << kind
          << "_bytes\":" << counts[kind].bytes;
    }
    out << "}\n";
  }
  return PMPI_Finalize();
}

}  // extern "C"
