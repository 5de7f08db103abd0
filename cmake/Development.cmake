# What the project's own programs and tests are compiled with. None of it reaches a user's target.

include(CheckCXXCompilerFlag)
include(ProcessorCount)

option(WARPKIT_NATIVE "Compile the programs for this machine's processor" ON)
option(WARPKIT_PRECOMPILE "Precompile the library's headers, for a build with no build type" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Ninja would start more compilers than there are cores, and each needs much memory.
ProcessorCount(cores)
if(cores GREATER 0)
  set_property(GLOBAL APPEND PROPERTY JOB_POOLS warpkit_compilers=${cores})
  set(CMAKE_JOB_POOL_COMPILE warpkit_compilers)
endif()

# Huge pages spare the compilers many page faults. C libraries without this setting ignore it.
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER env GLIBC_TUNABLES=glibc.malloc.hugetlb=1)
endif()

# Says what is left out for want of a package.
function(warpkit_do_without what package)
  if(WARPKIT_STRICT)
    message(FATAL_ERROR "WARPKIT_STRICT needs ${what} (Debian: ${package}).")
  endif()
  message(STATUS "warpkit: building without ${what} (Debian: ${package})")
endfunction()

add_library(warpkit_development INTERFACE)
target_link_libraries(warpkit_development INTERFACE warpkit::warpkit)
target_include_directories(warpkit_development INTERFACE "${PROJECT_SOURCE_DIR}/examples")
target_compile_options(warpkit_development INTERFACE
  -Wall -Wextra -Wpedantic -Wconversion -Wshadow $<$<BOOL:${WARPKIT_STRICT}>:-Werror>)

if(TARGET warpkit::mpi)
  target_link_libraries(warpkit_development INTERFACE warpkit::mpi)
elseif(WARPKIT_MPI)
  warpkit_do_without(MPI libopenmpi-dev)
endif()

find_package(cereal CONFIG QUIET)
if(TARGET cereal::cereal)
  target_link_libraries(warpkit_development INTERFACE cereal::cereal)
  target_compile_definitions(warpkit_development INTERFACE WARPKIT_HAS_CEREAL=1)
else()
  warpkit_do_without(cereal libcereal-dev)
endif()

find_path(METIS_INCLUDE_DIR metis.h)
find_library(METIS_LIBRARY metis)
if(METIS_INCLUDE_DIR AND METIS_LIBRARY)
  target_include_directories(warpkit_development SYSTEM INTERFACE "${METIS_INCLUDE_DIR}")
  target_link_libraries(warpkit_development INTERFACE "${METIS_LIBRARY}")
  target_compile_definitions(warpkit_development INTERFACE WARPKIT_HAS_METIS=1)
else()
  warpkit_do_without(METIS libmetis-dev)
endif()

find_package(CLI11 2.1 CONFIG REQUIRED)
find_package(nlohmann_json 3.11 CONFIG REQUIRED)
target_link_libraries(warpkit_development INTERFACE CLI11::CLI11 nlohmann_json::nlohmann_json)

check_cxx_compiler_flag(-march=native WARPKIT_HAS_MARCH_NATIVE)
if(WARPKIT_NATIVE AND WARPKIT_HAS_MARCH_NATIVE)
  set(warpkit_native_flag -march=native)
endif()

# What the programs and the tests link. For MPI's sake there are two, of which one is built.
set(warpkit_compiled_library warpkit_compiled)
if(TARGET warpkit::mpi)
  set(warpkit_compiled_library warpkit_compiled_mpi)
endif()
foreach(library IN ITEMS warpkit_shell ${warpkit_compiled_library})
  target_link_libraries(${library} PRIVATE warpkit_development)
  target_compile_options(${library} PRIVATE ${warpkit_native_flag})
  # The suites spend most of their time in the shell, and share one build of it.
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    target_compile_options(${library} PRIVATE -O1)
  endif()
endforeach()
if(WARPKIT_PRECOMPILE)
  # These builds are for tests, in which a program's flags and reports take no time to speak of.
  target_compile_options(${warpkit_compiled_library} PRIVATE -O0)
  include(CheckLinkerFlag)
  check_linker_flag(CXX -fuse-ld=lld WARPKIT_HAS_LLD)
  if(WARPKIT_HAS_LLD)
    target_link_options(warpkit_development INTERFACE -fuse-ld=lld)
  endif()
endif()
add_library(warpkit_development_compiled INTERFACE)
target_link_libraries(warpkit_development_compiled
  INTERFACE warpkit_development ${warpkit_compiled_library})

# Most targets have one source, for which a precompiled header of its own would not pay.
set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)

# Makes a library that holds a header of this folder, precompiled; under Clang, with its code.
function(warpkit_add_precompiled target header)
  file(CONFIGURE OUTPUT empty.cpp CONTENT "")
  add_library(${target} STATIC "${CMAKE_CURRENT_BINARY_DIR}/empty.cpp")
  set_target_properties(${target} PROPERTIES DISABLE_PRECOMPILE_HEADERS OFF)
  target_precompile_headers(${target} PRIVATE "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${header}")
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    target_compile_options(${target} PRIVATE -fpch-codegen "SHELL:-Xclang -building-pch-with-obj")
    # Some inline functions that nobody calls refer to what the standard library keeps private.
    target_link_options(${target} INTERFACE LINKER:--gc-sections)
  endif()
endfunction()

function(warpkit_use_precompiled target library)
  if(WARPKIT_PRECOMPILE)
    set_target_properties(${target} PROPERTIES DISABLE_PRECOMPILE_HEADERS OFF)
    target_precompile_headers(${target} REUSE_FROM ${library})
    target_link_libraries(${target} PRIVATE ${library})
  endif()
endfunction()

add_custom_target(programs)

# Builds bin/NAME from the sources.
function(warpkit_add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE warpkit_development_compiled)
  target_compile_options(${name} PRIVATE ${warpkit_native_flag})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
  add_dependencies(programs ${name})
  warpkit_use_precompiled(${name} warpkit_program_headers)
endfunction()
