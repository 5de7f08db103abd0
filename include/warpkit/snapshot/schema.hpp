// How a snapshot describes its model, and whether a model fits that description.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <warpkit/snapshot/codecs.hpp>
#include <warpkit/snapshot/file.hpp>

namespace warpkit::detail::snapshot {

/// Throws unless values that were saved in that form can be read as this type.
[[gnu::cold]] inline void require_readable(const TypeInfo& type, const TypeForm& form,
                                           const Form& saved) {
  const Form ours = form.form();
  const std::string found = text("its ", type.name, " has the snapshot_version ", saved.version);
  if (saved.version > ours.version)
    throw_error(found, ", which is newer than this program's ", ours.version, ".");
  if (saved.version < ours.version && !form.migrates) {
    throw_error(found, ", and this program's has ", ours.version, ". To read it, add `static ",
                type.name, " migrate(std::uint32_t version, warpkit::ByteReader& in)`.");
  }
  if (saved.version < ours.version || saved.structure.empty() || saved.structure == ours.structure)
    return;
  if (type.no_serializer != nullptr) throw type.no_serializer();
  throw_error(type.name, " has changed: it was saved as ", saved.structure, ", but is now ",
              ours.structure,
              ". To read it, raise its `snapshot_version` and give it a `migrate`.");
}

/// Lets `read` take all that is left of `in`. The checksums have passed, so a value that does not
/// fit its bytes was written by other code.
inline void read_whole(const TypeInfo& type, const TypeForm& form, const Form& saved,
                       ByteReader& in, FunctionRef<void()> read) {
  try {
    read();
    if (!in.empty()) throw_error("bytes are left over");
  } catch (const Error& error) {
    if (saved.version != form.form().version) {
      throw_error("a saved ", type.name, " cannot be migrated from version ", saved.version, " (",
                  error.what(), ").");
    }
    if (type.no_serializer != nullptr) throw;
    throw_error("a saved ", type.name, " cannot be read (", error.what(),
                "). Has its `serialize` changed? Then raise its `snapshot_version` and give "
                "it a `migrate`.");
  }
}

class Schema {
 public:
  Schema(const ModelSpec& spec, std::span<const TypeForm> forms)
      : spec_(spec), table_(spec.table), forms_(forms) {}

  [[gnu::cold]] void describe(Header& header) const {
    std::vector<std::string> names;
    header.types = time() + table_.time_unit();
    for_each_type([&](std::size_t index, const TypeInfo& type, bool is_lp) {
      const std::string name = forms_[index].portable_name();
      if (is_lp) names.push_back(name);
      header.types += is_lp ? text("; ", name, verb(type)) : text(" ", name);
    });
    header.groups = spec_.groups(std::vector<std::string_view>(names.begin(), names.end()));
    for (const TypeForm& type : forms_) header.forms.push_back(type.form());
  }

  /// Throws unless the model can read the snapshot. Fills in the forms that format 1 lacks.
  [[gnu::cold]] void admit(Header& saved) const {
    if (saved.format == 1) {
      if (!fits_format_1(saved.types)) refuse(saved.types, spec_.types());
      const std::string groups = spec_.groups(spec_.info().lp_types);
      if (respell(saved.groups) != respell(groups)) refuse(saved.groups, groups);
      saved.forms.resize(forms_.size());
    } else {
      Header ours;
      describe(ours);
      if (saved.types != ours.types) refuse(saved.types, ours.types);
      if (saved.groups != ours.groups) refuse(saved.groups, ours.groups);
      if (saved.forms.size() != forms_.size())
        throw_error("it is corrupt: its types are not all there.");
    }
    std::size_t index = 0;
    for (const auto types : {table_.lps, table_.events}) {
      for (const TypeInfo& type : types) {
        require_readable(type, forms_[index], saved.forms[index]);
        ++index;
      }
    }
  }

 private:
  [[nodiscard]] const char* time() const {
    return table_.scale.integral() ? "integer time" : "real time";
  }

  static const char* verb(const TypeInfo& lp) {
    return lp.elapses ? " with a clock handles" : " handles";
  }

  /// Calls `visit(index among the forms, type, is_lp)` for each LP type and then its events.
  void for_each_type(FunctionRef<void(std::size_t, const TypeInfo&, bool)> visit) const {
    for (const TypeInfo& lp : table_.lps) {
      visit(lp.lp_type, lp, true);
      for (std::size_t index = 0; index < table_.events.size(); ++index) {
        if (table_.events[index].lp_type == lp.lp_type)
          visit(table_.lps.size() + index, table_.events[index], false);
      }
    }
  }

  [[noreturn]] static void refuse(const std::string& theirs, const std::string& ours) {
    throw_error("it is of another model: it has \"", theirs, "\", but this one has \"", ours,
                "\".");
  }

  /// Format 1 has the text of `ModelSpec::types`, as its compiler spelt it. A type that has a
  /// version by now may have had any size.
  [[nodiscard]] bool fits_format_1(const std::string& types) const {
    const std::string whole = respell(types);
    std::string_view rest = whole;
    bool fits = true;
    const auto expect = [&](std::string_view words) {
      const std::string next = respell(words);
      fits = fits && rest.starts_with(next);
      if (fits) rest.remove_prefix(next.size());
    };
    expect(time());
    for_each_type([&](std::size_t index, const TypeInfo& type, bool is_lp) {
      if (is_lp) expect(";");
      expect(type.name);
      if (forms_[index].form().version != 0) {
        if (rest.starts_with('[')) rest.remove_prefix(rest.find(']') + 1);
      } else if (type.plain_bytes > 0) {
        expect(text("[", type.plain_bytes, "]"));
      }
      if (is_lp) expect(verb(type));
    });
    return fits && rest.empty();
  }

  const ModelSpec& spec_;
  const ModelTable& table_;
  std::span<const TypeForm> forms_;
};

}  // namespace warpkit::detail::snapshot
