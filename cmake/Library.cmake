# The targets that users link: warpkit::warpkit and warpkit::mpi, and their compiled forms.

find_package(Threads REQUIRED)
if(NOT TARGET Boost::headers)
  find_package(Boost 1.74 REQUIRED)
endif()

add_library(warpkit INTERFACE)
add_library(warpkit::warpkit ALIAS warpkit)
target_include_directories(warpkit INTERFACE "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
target_compile_features(warpkit INTERFACE cxx_std_20)
# Handlers are compiled in the user's target, and must round alike wherever they are inlined.
target_compile_options(warpkit INTERFACE
  "$<$<COMPILE_LANG_AND_ID:CXX,GNU,Clang,AppleClang,ARMClang,IntelLLVM>:-ffp-contract=off>")
target_link_libraries(warpkit INTERFACE Boost::headers Threads::Threads)

if(WARPKIT_MPI AND NOT MPI_CXX_FOUND)
  set(MPI_CXX_SKIP_MPICXX ON CACHE BOOL "Leave out the C++ bindings that MPI 3 removed")
  find_package(MPI 3.0 COMPONENTS CXX)
endif()

# FindMPI defines its target even when it finds nothing.
if(MPI_CXX_FOUND AND TARGET MPI::MPI_CXX)
  add_library(warpkit_mpi INTERFACE)
  add_library(warpkit::mpi ALIAS warpkit_mpi)
  target_link_libraries(warpkit_mpi INTERFACE warpkit MPI::MPI_CXX)
  target_compile_definitions(warpkit_mpi INTERFACE WARPKIT_HAS_MPI=1)
endif()

include("${CMAKE_CURRENT_LIST_DIR}/warpkit-compiled.cmake")
