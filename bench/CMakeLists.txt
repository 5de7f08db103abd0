# Each source file is a program of that name.

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  warpkit_add_program(${name} "${source}")
endforeach()

# The program behind papers.py, which builds it: nothing else needs its many combinations.
file(GLOB sources CONFIGURE_DEPENDS papers/*.cpp)
add_executable(papers EXCLUDE_FROM_ALL ${sources} "${PROJECT_SOURCE_DIR}/examples/compare/study.cpp")
target_link_libraries(papers PRIVATE warpkit_examples)
# It runs on the simulated transport, whose results do not depend on the speed of the code.
target_compile_options(papers PRIVATE -O1)
set_target_properties(papers PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
