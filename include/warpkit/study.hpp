// Independent replications of a model, at each point of a grid of parameters, spread over cores and
// ranks. The results do not depend on the layout.
#pragma once
#include <warpkit/host/enter.inc>

#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include <warpkit/observe/files.hpp>
#include <warpkit/runtime/budget.hpp>
#include <warpkit/study/csv.hpp>
#include <warpkit/study/job_scheduler.hpp>
#include <warpkit/study/table.hpp>
#include <warpkit/study/warm_up.hpp>
#include <warpkit/warpkit.hpp>

namespace warpkit {

namespace detail {

/// Checks the output paths before the study, so that a wrong one does not lose its results.
[[gnu::cold]] inline void require_files(const Study& study) {
  const auto place = [](const std::string& path) {
    observe::require_writable(path);
    return std::filesystem::absolute(path).lexically_normal();
  };
  std::filesystem::path points;
  if (!study.points_file.empty()) points = place(study.points_file);
  if (!study.replications_file.empty() && place(study.replications_file) == points)
    throw_error("points_file and replications_file are both '", study.points_file, "'.");
}

}  // namespace detail

/// Collective. Calls `replicate` for each replication of each point, on several threads at once.
/// That function makes a Simulation from the replication's options, runs it and records its
/// measures. Every rank gets the same results or the same Error, and rank 0 writes the files.
///
/// Throws an Error if the study is invalid, differs between ranks or asks for the simulated
/// transport; if a file cannot be written; and for the first replication that throws, never calls
/// `options()`, or leaves out a measure that the precision needs. An interrupt or the wall-clock
/// limit does not throw: see `StudyResults::cut_short`.
[[gnu::cold]] inline StudyResults run_study(const Study& study,
                                            const std::function<void(Replication&)>& replicate) {
  detail::Session session(detail::connect_as_chosen(study.options));
  const Layout& layout = session.layout();
  session.attempt([&] {
    detail::validate(study);
    if (!replicate) detail::throw_error("run_study was given an empty function.");
    if (layout.simulated)
      detail::throw_error("a study needs real cores, not transport::Simulated.");
    if (layout.rank == 0) detail::require_files(study);
  });
  session.require_agreement("the study", detail::describe(study));

  const std::size_t memory =
      study.options.memory != 0 ? study.options.memory : detail::default_budget(layout);
  const detail::Design design(study);
  const detail::Replicator replicator{design, replicate,
                                      std::max<std::size_t>(memory / layout.threads, 1)};
  std::optional<detail::JobScheduler> scheduler;
  session.attempt([&] { scheduler.emplace(session, design, replicator); });
  StudyResults results = scheduler->run();
  session.attempt([&] {
    if (layout.rank != 0) return;
    if (!study.points_file.empty()) detail::write_file(study.points_file, points_csv(results));
    if (!study.replications_file.empty())
      detail::write_file(study.replications_file, replications_csv(results));
  });
  return results;
}

}  // namespace warpkit

#include <warpkit/host/leave.inc>
