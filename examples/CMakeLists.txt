# Each folder with a main.cpp is a program of that name.

if(NOT WARPKIT_BUILD_PROGRAMS)
  return()
endif()

if(WARPKIT_PRECOMPILE)
  warpkit_add_precompiled(warpkit_program_headers program_primer.hpp)
  target_link_libraries(warpkit_program_headers PRIVATE warpkit_development_compiled)
  target_compile_options(warpkit_program_headers PRIVATE ${warpkit_native_flag})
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
set_source_files_properties(compare/main.cpp compare/study.cpp PROPERTIES
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
