// The yardstick: PHOLD on one core with std::priority_queue and no library. warpkit's speeds are
// quoted as multiples of this program's, measured in the same run.
#include <chrono>
#include <cmath>
#include <cstdint>
#include <iostream>
#include <queue>
#include <sstream>
#include <vector>

namespace {

struct Workload {
  std::uint32_t lps = 0;
  std::uint32_t events_per_lp = 0;
  double remote = 0;
  double lookahead = 0;
  double end = 0;
};

struct Job {
  double due;
  std::uint32_t lp;
  std::uint64_t payload;
};

struct DueLater {
  bool operator()(const Job& a, const Job& b) const { return a.due > b.due; }
};

/// SplitMix64 (Steele, Lea and Flood).
struct Stream {
  std::uint64_t counter;

  double unit() {
    std::uint64_t bits = counter += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30U) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27U) * 0x94d049bb133111eb;
    return static_cast<double>(static_cast<std::int64_t>(bits >> 11U)) * 0x1p-53;
  }

  double delay(double least) { return least + (least - 1) * std::log(1 - unit()); }
};

void run(const Workload work) {
  std::vector<Stream> streams;
  std::priority_queue<Job, std::vector<Job>, DueLater> jobs;
  for (std::uint32_t lp = 0; lp < work.lps; ++lp) {
    Stream& stream = streams.emplace_back(Stream{(lp + 1) * 0xda942042e4dd58b5});
    for (std::uint32_t i = 0; i < work.events_per_lp; ++i)
      jobs.push({stream.delay(work.lookahead), lp, i});
  }

  std::uint64_t count = 0;
  const auto began = std::chrono::steady_clock::now();
  for (; jobs.top().due < work.end; ++count) {
    const auto [now, lp, payload] = jobs.top();
    jobs.pop();
    Stream& stream = streams[lp];
    std::uint32_t target = lp;
    if (stream.unit() < work.remote) target = static_cast<std::uint32_t>(stream.unit() * work.lps);
    jobs.push({now + stream.delay(work.lookahead), target, payload});
  }
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  std::cout << R"({"committed_events": )" << count << R"(, "event_rate": )"
            << static_cast<double>(count) / seconds << "}\n";
}

}  // namespace

int main(int argc, char** argv) {
  std::stringstream words;
  for (int i = 1; i < argc; ++i) words << argv[i] << ' ';
  Workload work;
  words >> work.lps >> work.events_per_lp >> work.remote >> work.lookahead >> work.end;
  if (argc != 6 || !words || !(words >> std::ws).eof() || words.str().starts_with('-') ||
      words.str().find(" -") != std::string::npos || work.lps == 0 || work.events_per_lp == 0) {
    std::cerr
        << "usage: heap_phold LPS EVENTS_PER_LP REMOTE LOOKAHEAD END, with at least one event\n";
    return 2;
  }
  run(work);
}
