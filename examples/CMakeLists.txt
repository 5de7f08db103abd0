# Each folder with a main.cpp is a program of that name; common/ is a library that all of them link.

file(GLOB common CONFIGURE_DEPENDS common/*.cpp)
if(common)
  add_library(warpkit_examples STATIC EXCLUDE_FROM_ALL ${common})
  target_link_libraries(warpkit_examples PUBLIC warpkit_development)
  # Parsing and printing run once, and CLI11 is slow to optimize.
  target_compile_options(warpkit_examples PRIVATE $<$<CONFIG:Release>:-O1>)
else()
  add_library(warpkit_examples INTERFACE)
  target_link_libraries(warpkit_examples INTERFACE warpkit_development)
endif()

if(NOT WARPKIT_BUILD_PROGRAMS)
  return()
endif()

file(GLOB mains CONFIGURE_DEPENDS */main.cpp)
foreach(main IN LISTS mains)
  cmake_path(GET main PARENT_PATH folder)
  cmake_path(GET folder FILENAME name)
  file(READ "${main}" text)
  if(NOT TARGET warpkit::mpi AND text MATCHES "/mpi\\.hpp|<mpi\\.h>"
      AND NOT text MATCHES "WARPKIT_HAS_MPI")
    message(STATUS "warpkit: leaving out the example '${name}', which needs MPI")
  else()
    file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
    warpkit_add_program(${name} ${sources})
  endif()
endforeach()

# Each program has several Simulation types, which take far longer to compile at -O3.
foreach(name IN ITEMS compare custom_policy embedding queueing rings synthetic torus)
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O2>)
endforeach()
set_source_files_properties(compare/main.cpp compare/study.cpp PROPERTIES COMPILE_OPTIONS -O1)
