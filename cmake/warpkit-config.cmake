# find_package(warpkit [COMPONENTS mpi])
#
# Defines warpkit::warpkit and warpkit::compiled. Also defines warpkit::mpi and
# warpkit::compiled_mpi if the component is asked for, or if the project has found MPI already. MPI
# is the user's own, not the one present at installation.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
if(NOT TARGET Boost::headers)
  find_dependency(Boost 1.74)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/warpkit-targets.cmake")

if("mpi" IN_LIST warpkit_FIND_COMPONENTS AND NOT MPI_CXX_FOUND)
  find_package(MPI 3.0 QUIET COMPONENTS CXX)
endif()
# FindMPI defines its target even when it finds nothing.
if(MPI_CXX_FOUND AND TARGET MPI::MPI_CXX)
  set(warpkit_mpi_FOUND TRUE)
  if(NOT TARGET warpkit::mpi)
    add_library(warpkit::mpi INTERFACE IMPORTED)
    target_link_libraries(warpkit::mpi INTERFACE warpkit::warpkit MPI::MPI_CXX)
    target_compile_definitions(warpkit::mpi INTERFACE WARPKIT_HAS_MPI=1)
  endif()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/warpkit-compiled.cmake")

foreach(warpkit_component IN LISTS warpkit_FIND_COMPONENTS)
  if(warpkit_FIND_REQUIRED_${warpkit_component} AND NOT warpkit_${warpkit_component}_FOUND)
    set(warpkit_FOUND FALSE)
    if(warpkit_component STREQUAL "mpi")
      set(warpkit_NOT_FOUND_MESSAGE "The component mpi needs MPI 3.0 or later; none was found.")
    else()
      set(warpkit_NOT_FOUND_MESSAGE
        "There is no component '${warpkit_component}'; the only one is mpi.")
    endif()
  endif()
endforeach()
