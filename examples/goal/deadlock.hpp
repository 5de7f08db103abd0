// Says who waits for whom, when no event is left and some operation has not ended.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "goal/documents.hpp"
#include "goal/rank.hpp"

namespace goal {

/// What a rank has left over.
struct Leftovers {
  std::vector<Unmatched> posted;
  std::vector<Unmatched> unexpected;
};

/// Every operation that has not ended waits, in the end, for a recv or a large send that has no
/// match. Returns how many small messages nobody received.
inline std::int64_t require_no_deadlock(const std::vector<Leftovers>& ranks,
                                        const Schedule& schedule) {
  constexpr std::size_t most = 12;
  Names names(schedule);
  std::string lines;
  std::size_t stuck = 0;
  std::int64_t unread = 0;
  const auto note = [&](std::uint32_t rank, const Unmatched& what, std::uint32_t peer,
                        const char* deed) {
    if (++stuck > most) return;
    lines += example::text("\n  rank ", rank, " waits in ", names(rank, what.operation), " for ",
                           peer == any ? "any rank" : "rank " + std::to_string(peer), " to ", deed,
                           what.tag == any ? " any tag" : " tag " + std::to_string(what.tag));
  };
  for (std::uint32_t rank = 0; rank < ranks.size(); ++rank) {
    for (const Unmatched& recv : ranks[rank].posted) note(rank, recv, recv.peer, "send");
    for (const Unmatched& message : ranks[rank].unexpected) {
      if (message.is_large) note(message.peer, message, rank, "receive");
      ++unread;
    }
  }
  if (stuck == 0) return unread;
  throw example::error("the schedule deadlocks:", lines,
                       stuck > most ? example::text("\n  and ", stuck - most, " more") : "");
}

}  // namespace goal
