// Lets the random model cross ranks and enter snapshots. The snapshot fixture depends on these
// bytes.
#pragma once

#include <warpkit/conformance/trial.hpp>

template <>
struct warpkit::Serializer<warpkit::detail::fuzz::Letter> {
  using Letter = detail::fuzz::Letter;

  static void save(Bytes& out, const Letter& letter) { detail::put(out, letter.text); }
  static Letter load(ByteReader& in) { return {detail::get<std::string>(in)}; }
};

template <>
struct warpkit::Serializer<warpkit::detail::fuzz::Node<>> {
  using Node = detail::fuzz::Node<>;

  static void save(Bytes& out, const Node& node) {
    detail::put(out, node.plain.bank);
    detail::put(out, node.plain.alarm);
    detail::put(out, node.history.size());
    out.append(std::as_bytes(std::span(node.history)));
  }
  static Node load(ByteReader& in) {
    Node node;
    node.plain = {detail::get<std::uint32_t>(in), detail::get<Timer>(in)};
    for (auto left = detail::get<std::size_t>(in); left > 0; --left)
      node.history.push_back(detail::get<std::uint64_t>(in));
    return node;
  }
};
