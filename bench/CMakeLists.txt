# Each source file is a program of that name.

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  warpkit_add_program(${name} "${source}")
endforeach()

if(TARGET warpkit::mpi)
  add_library(mpi_calls MODULE mpi_calls/count.cpp)
  target_link_libraries(mpi_calls PRIVATE warpkit_development)
  set_target_properties(mpi_calls PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
endif()

# The scripts build these programs: nothing else needs their many combinations.
foreach(name IN ITEMS papers instructions)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name} EXCLUDE_FROM_ALL ${sources}
    "${PROJECT_SOURCE_DIR}/examples/compare/study.cpp")
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
endforeach()

target_link_libraries(papers PRIVATE warpkit_development_compiled)
target_compile_options(papers PRIVATE -O2)
# Header-only, and so not compiled for this processor, whose instructions valgrind may not know.
target_link_libraries(instructions PRIVATE warpkit_development)

# bench/models.py builds these: each model under each policy that a user might choose for it.
add_custom_target(models)
file(GLOB sources CONFIGURE_DEPENDS models/*.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(models_${name} EXCLUDE_FROM_ALL "${source}")
  target_link_libraries(models_${name} PRIVATE warpkit_development_compiled)
  target_compile_options(models_${name} PRIVATE ${warpkit_native_flag})
  set_target_properties(models_${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
  add_dependencies(models models_${name})
endforeach()
