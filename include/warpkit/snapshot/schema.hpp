// How a snapshot describes its model, and whether a model fits that description.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <warpkit/engine/model_spec.hpp>
#include <warpkit/model/types.hpp>
#include <warpkit/snapshot/contents.hpp>
#include <warpkit/snapshot/spelling.hpp>
#include <warpkit/snapshot/values.hpp>

namespace warpkit::detail::snapshot {

template <class Model>
class Schema {
 public:
  explicit Schema(const ModelSpec<Model>& spec) : spec_(&spec) {}

  // Places among a header's forms: the LP types, and then the events by their tags.
  template <class Lp>
  static constexpr std::size_t lp_form = Model::template index<Lp>;
  template <class Lp, class E>
  static constexpr std::size_t event_form =
      mp::mp_size<typename Model::Types>::value + Model::template kind<Lp, E> - 1;

  [[gnu::cold]] void describe(Header& header) const {
    std::vector<std::string> names;
    header.types = time() + unit_of<typename Model::UserTime>();
    for_each_lp([&]<class Lp>(Type<Lp>) {
      header.types += text("; ", names.emplace_back(portable_name<Lp>()), verb<Lp>());
      for_each_event<Lp>([&]<class E>(Type<E>) { header.types += " " + portable_name<E>(); });
    });
    header.groups = spec_->groups(std::vector<std::string_view>(names.begin(), names.end()));
    for_each_form([&]<class T>(Type<T>) { header.forms.push_back(form_of<T>()); });
  }

  /// Throws unless the model can read the snapshot. Fills in the forms that format 1 lacks.
  [[gnu::cold]] void admit(Header& saved) const {
    if (saved.format == 1) {
      if (!fits_format_1(saved.types)) refuse(saved.types, spec_->types());
      if (Respelling::of(saved.groups) != Respelling::of(spec_->groups()))
        refuse(saved.groups, spec_->groups());
      saved.forms.resize(forms);
    } else {
      Header ours;
      describe(ours);
      if (saved.types != ours.types) refuse(saved.types, ours.types);
      if (saved.groups != ours.groups) refuse(saved.groups, ours.groups);
      if (saved.forms.size() != forms) throw Error("it is corrupt: its types are not all there.");
    }
    std::size_t next = 0;
    for_each_form([&]<class T>(Type<T>) { require_readable<T>(saved.forms[next++]); });
  }

 private:
  static constexpr std::size_t forms =
      mp::mp_size<typename Model::Types>::value + mp::mp_size<typename Model::Kinds>::value;

  static const char* time() { return Model::scale.integral() ? "integer time" : "real time"; }

  template <class Lp>
  static const char* verb() {
    return Elapses<Lp> ? " with a clock handles" : " handles";
  }

  static void for_each_lp(const auto& visit) {
    mp::mp_for_each<mp::mp_transform<Type, typename Model::Types>>(visit);
  }

  template <class Lp>
  static void for_each_event(const auto& visit) {
    mp::mp_for_each<mp::mp_transform<Type, EventsOf<Lp>>>(visit);
  }

  static void for_each_form(const auto& visit) {
    for_each_lp(visit);
    for_each_lp([&]<class Lp>(Type<Lp>) { for_each_event<Lp>(visit); });
  }

  [[noreturn]] static void refuse(const std::string& theirs, const std::string& ours) {
    throw Error(
        text("it is of another model: it has \"", theirs, "\", but this one has \"", ours, "\"."));
  }

  /// Format 1 has the text of `ModelSpec::types`, as its compiler spelt it. A type that has a
  /// version by now may have had any size.
  static bool fits_format_1(const std::string& types) {
    const std::string whole = Respelling::of(types);
    std::string_view rest = whole;
    bool fits = true;
    const auto expect = [&](std::string_view words) {
      const std::string next = Respelling::of(words);
      fits = fits && rest.starts_with(next);
      if (fits) rest.remove_prefix(next.size());
    };
    const auto expect_type = [&]<class T>(Type<T>) {
      expect(type_name<T>());
      if (version_of<T>() != 0) {
        if (rest.starts_with('[')) rest.remove_prefix(rest.find(']') + 1);
      } else if (std::is_trivially_copyable_v<T>) {
        expect(text("[", sizeof(T), "]"));
      }
    };
    expect(time());
    for_each_lp([&]<class Lp>(Type<Lp> lp) {
      expect(";");
      expect_type(lp);
      expect(verb<Lp>());
      for_each_event<Lp>(expect_type);
    });
    return fits && rest.empty();
  }

  const ModelSpec<Model>* spec_;
};

}  // namespace warpkit::detail::snapshot
