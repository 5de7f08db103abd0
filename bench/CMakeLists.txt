# Each source file is a program of that name.

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  warpkit_add_program(${name} "${source}")
endforeach()

# The scripts build these programs: nothing else needs their many combinations. They are not
# compiled for this processor, whose instructions valgrind may not know.
foreach(name IN ITEMS papers instructions)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name} EXCLUDE_FROM_ALL ${sources}
    "${PROJECT_SOURCE_DIR}/examples/compare/study.cpp")
  target_link_libraries(${name} PRIVATE warpkit_examples)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
endforeach()

# It runs on the simulated transport, whose results do not depend on the speed of the code.
target_compile_options(papers PRIVATE -O1)
