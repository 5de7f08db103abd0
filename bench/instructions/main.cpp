// `compare phold` without an observer, for callgrind to count.
#include <array>

#include "compare/study.hpp"
#include "phold/flags.hpp"

namespace {

int unobserved_phold(int argc, char** argv, const warpkit::program::About& program) {
  using namespace warpkit;
  phold::Model model;
  const auto run = [&](comparing::Study& study) {
    if (model.parameters.state_bytes > 0) throw Error("--state-bytes is not counted here.");
    const auto vary = [&](auto policies) {
      comparing::run_each(policies, phold::BasicModel<phold::NoPadding>{model.parameters}, study);
    };
    if (study.axis == "sync") return vary(every<Axis::sync>);
    if (study.axis == "gvt") return vary(every<Axis::gvt>);
    if (study.axis == "checkpoint") return vary(every<Axis::checkpoint>);
    if (study.axis == "hold") return vary(every<Axis::hold>);
    vary(every<Axis::balance>);
  };
  return comparing::with_study(argc, argv, program, [&](CLI::App& app) { add_flags(app, model); },
                               run, {"sync", "gvt", "checkpoint", "hold", "balance"});
}

}  // namespace

int main(int argc, char** argv) {
  const std::array<comparing::Offer, 1> offers{
      {{{"phold", "PHOLD under each policy on an axis.", 12}, unobserved_phold}}};
  return comparing::dispatch(argc, argv, offers);
}
