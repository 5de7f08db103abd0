# Defines warpkit::compiled, and warpkit::compiled_mpi if there is a warpkit::mpi. They compile the
# shell, which depends on no model, once in the user's build, and precompile the headers. Nothing is
# built unless a target links them.

set(warpkit_generated "${CMAKE_CURRENT_BINARY_DIR}/warpkit_compiled")

# Writes NAME.cpp, and adds it to the list `warpkit_sources`.
function(warpkit_write_source name content)
  file(CONFIGURE OUTPUT "${warpkit_generated}/${name}.cpp" CONTENT "${content}" @ONLY)
  set(warpkit_sources ${warpkit_sources} "${warpkit_generated}/${name}.cpp" PARENT_SCOPE)
endfunction()

function(warpkit_add_shell_library target links)
  add_library(${target} STATIC EXCLUDE_FROM_ALL ${warpkit_sources})
  target_link_libraries(${target} PUBLIC ${links})
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF EXPORT_COMPILE_COMMANDS OFF)
  # With no build type, the flags that make a model fast may be on its own target alone.
  if(NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O")
    target_compile_options(${target} PRIVATE $<$<CONFIG:>:-O2>)
  endif()
endfunction()

if(NOT TARGET warpkit_shell)
  set(warpkit_sources)
  warpkit_write_source(engine "#include <warpkit/engine/shell.ipp>\n")
  warpkit_write_source(tools
    "#include <warpkit/check/shell.ipp>\n#include <warpkit/snapshot/shell.ipp>\n")
  foreach(warpkit_bytes IN ITEMS 0 8 16 24 32)
    warpkit_write_source(events${warpkit_bytes} "#include <warpkit/engine/event_sizes.hpp>
#include <warpkit/window/driver.hpp>
namespace warpkit::detail {\nWARPKIT_DETAIL_EVENT_SIZE(, ${warpkit_bytes});\n}\n")
  endforeach()
  warpkit_add_shell_library(warpkit_shell warpkit::warpkit)
  target_compile_definitions(warpkit_shell PUBLIC WARPKIT_COMPILED_ONCE WARPKIT_DETAIL_LEAN)
endif()

file(CONFIGURE OUTPUT "${warpkit_generated}/precompiled.hpp" CONTENT
  "#include <warpkit/warpkit.hpp>
#if __has_include(<CLI/CLI.hpp>)\n#include <warpkit/program.hpp>\n#endif\n")

# Only a program's start and end depend on MPI.
set(warpkit_sources)
warpkit_write_source(program
  "#if __has_include(<CLI/CLI.hpp>)\n#include <warpkit/program/run_flags.ipp>\n#endif\n")
foreach(warpkit_name IN ITEMS compiled compiled_mpi)
  if(TARGET warpkit_${warpkit_name} OR (warpkit_name MATCHES _mpi AND NOT TARGET warpkit::mpi))
    continue()
  endif()
  warpkit_add_shell_library(warpkit_${warpkit_name}
    "warpkit_shell;$<TARGET_NAME_IF_EXISTS:CLI11::CLI11>")
  add_library(warpkit::${warpkit_name} ALIAS warpkit_${warpkit_name})
  target_precompile_headers(warpkit_${warpkit_name}
    INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${warpkit_generated}/precompiled.hpp>")
  if(warpkit_name MATCHES _mpi)
    target_link_libraries(warpkit_compiled_mpi PUBLIC warpkit::mpi)
  endif()
endforeach()
