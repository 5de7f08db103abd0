cmake_minimum_required(VERSION 3.21...3.25)

file(STRINGS include/warpkit/version.hpp version_lines REGEX "^#define WARPKIT_VERSION_")
string(REGEX MATCHALL "[0-9]+" version_numbers "${version_lines}")
list(JOIN version_numbers . version)

# A subproject's VERSION would become that of a parent that has none.
set(version_argument)
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  set(version_argument VERSION ${version})
endif()

project(warpkit
  ${version_argument}
  DESCRIPTION "Header-only parallel discrete-event simulation for C++20"
  LANGUAGES CXX)
set(PROJECT_VERSION ${version})

option(WARPKIT_BUILD_PROGRAMS "Build the examples and the benchmarks" OFF)
option(WARPKIT_BUILD_TESTS "Build the tests; without the programs, only the doctest suites" OFF)
option(WARPKIT_STRICT "Make warnings and missing optional packages errors in those builds" OFF)
option(WARPKIT_INSTALL "Add the install and package targets" ${PROJECT_IS_TOP_LEVEL})
option(WARPKIT_MPI "Look for MPI and, if it is found, define warpkit::mpi" ${PROJECT_IS_TOP_LEVEL})

include(cmake/Library.cmake)

if(WARPKIT_INSTALL)
  include(cmake/Install.cmake)
endif()

if(WARPKIT_BUILD_PROGRAMS OR WARPKIT_BUILD_TESTS)
  include(cmake/Development.cmake)
  add_subdirectory(examples)
endif()

if(WARPKIT_BUILD_PROGRAMS)
  add_subdirectory(bench)
endif()

if(WARPKIT_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
