// The tables through which a snapshot reaches a model's types. Each has an entry for every LP type,
// and then one for every kind of event.
#pragma once

#include <array>
#include <span>
#include <string>

#include <warpkit/engine/engine.hpp>
#include <warpkit/snapshot/values.hpp>

namespace warpkit::detail::snapshot {

struct TypeForm {
  std::string (*portable_name)();
  Form (*form)();
  bool migrates;
};

/// For an LP, the header only names it as its target.
using Write = void (*)(Kernel&, const EventHeader&, Bytes&);
using Read = void (*)(Kernel&, const EventHeader&, ByteReader&, const Form&);

template <class Model>
inline constexpr auto forms_of =
    []<class... Lp, class... K>(mp::mp_list<Lp...>, mp::mp_list<K...>) {
      return std::array<TypeForm, sizeof...(Lp) + sizeof...(K)>{
          TypeForm{portable_name<Lp>, form_of<Lp>, Migrates<Lp>}...,
          TypeForm{portable_name<typename K::Event>, form_of<typename K::Event>,
                   Migrates<typename K::Event>}...};
    }(typename Model::Types{}, typename Model::Kinds{});

template <class Typed, class = typename Typed::Model::Types, class = typename Typed::Model::Kinds>
struct Codecs;

/// The two tables are apart, since a model that is only saved need not be assignable.
template <class Typed, class... Lp, class... K>
struct Codecs<Typed, mp::mp_list<Lp...>, mp::mp_list<K...>> {
  template <class T>
  static void write_lp(Kernel& kernel, const EventHeader& lp, Bytes& out) {
    write_value(out, *static_cast<const T*>(kernel.lp(lp.target).state));
  }

  template <class E>
  static void write_event(Kernel& kernel, const EventHeader& event, Bytes& out) {
    if constexpr (!std::is_empty_v<E>) {
      write_value(out, static_cast<Typed&>(kernel).payloads().template get<E>(
                           static_cast<const typename Typed::Event&>(event)));
    }
  }

  template <class T>
  static void read_lp(Kernel& kernel, const EventHeader& lp, ByteReader& in, const Form& form) {
    *static_cast<T*>(kernel.lp(lp.target).state) = read_value<T>(in, form);
  }

  template <class E>
  static void read_event(Kernel& kernel, const EventHeader& event, ByteReader& in,
                         const Form& form) {
    static_cast<Typed&>(kernel).add_event(event, read_value<E, !std::is_empty_v<E>>(in, form));
  }

  static constexpr std::array<Write, sizeof...(Lp) + sizeof...(K)> writers{
      write_lp<Lp>..., write_event<typename K::Event>...};
  /// The last is for the cancellation of a timer.
  static constexpr std::array<Read, sizeof...(Lp) + sizeof...(K) + 1> readers{
      read_lp<Lp>..., read_event<typename K::Event>..., read_event<TimerCancel>};
};

struct Saving {
  const std::string& path;
  bool in_parts;
  std::span<const TypeForm> forms;
  std::span<const Write> writers;
};

template <class Typed>
Saving saving(const std::string& path, bool in_parts) {
  return {path, in_parts, forms_of<typename Typed::Model>, Codecs<Typed>::writers};
}

// snapshot.hpp describes these. A time comes as in engine/host.hpp.
WARPKIT_DETAIL_SHELL void save(Engine& engine, const Saving& how);
WARPKIT_DETAIL_SHELL void run_saving(Engine& engine, std::uint64_t end, Stamp end_stamp,
                                     std::uint64_t every, const Saving& how);
WARPKIT_DETAIL_SHELL void resume(Engine& engine, const std::string& path,
                                 std::span<const TypeForm> forms, std::span<const Read> readers);

}  // namespace warpkit::detail::snapshot
