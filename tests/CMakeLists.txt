# Tests are found by their names:
#
#   FOLDER/**/*_test.cpp   one translation unit and doctest executable, FOLDER_test; the test FOLDER
#   mpi/*_test.cpp         the same, with mpi/main.cpp, on 1 to 4 ranks; sanitized, on 2
#   FOLDER/extra.cmake     included last, with `suite` naming the folder's executable
#   **/*_test.py           a script, given the folder of the programs
#   compile_fail/*.cpp     code that must not compile; see project/compile_fail.py

find_package(doctest 2.4 CONFIG QUIET)
find_package(Python3 3.9 QUIET COMPONENTS Interpreter)
if(NOT doctest_FOUND OR NOT Python3_FOUND)
  warpkit_do_without("the tests, which need doctest and Python" "doctest-dev python3")
  return()
endif()

include("${PROJECT_SOURCE_DIR}/cmake/Testing.cmake")

add_library(warpkit_test_main OBJECT main.cpp)
target_link_libraries(warpkit_test_main PRIVATE doctest::doctest)
target_compile_options(warpkit_test_main PRIVATE -O0)

if(WARPKIT_PRECOMPILE)
  warpkit_add_precompiled(warpkit_test_headers primer.hpp)
  warpkit_compile_as_test(warpkit_test_headers)
endif()

add_library(warpkit_test_support STATIC support/script.cpp)
warpkit_compile_as_test(warpkit_test_support)
warpkit_use_precompiled(warpkit_test_support warpkit_test_headers)

file(GLOB folders CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *)
foreach(folder IN LISTS folders)
  if(NOT IS_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/${folder}" OR folder STREQUAL "compile_fail"
      OR (folder STREQUAL "mpi" AND NOT TARGET warpkit::mpi))
    continue()
  endif()
  set(suite ${folder}_test)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${folder}/*_test.cpp")
  if(sources AND folder STREQUAL "mpi")
    warpkit_add_suite(${suite} ${sources} mpi/main.cpp)
    set(ranks 1 2 3 4)
    if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
      set(ranks 2)
    endif()
    warpkit_add_mpi_test(mpi RANKS ${ranks} COMMAND $<TARGET_FILE:${suite}>)
  elseif(sources)
    warpkit_add_suite(${suite} ${sources})
    target_link_libraries(${suite} PRIVATE warpkit_test_main)
    add_test(NAME ${folder} COMMAND ${suite})
    set_tests_properties(${folder} PROPERTIES
      ENVIRONMENT "${warpkit_mpi_environment}" TIMEOUT ${warpkit_test_timeout})
  endif()
  file(GLOB extra CONFIGURE_DEPENDS "${folder}/extra.cmake")
  if(extra)
    include("${extra}")
  endif()
endforeach()

# The longest tests start first, so that no core waits for them at the end.
if(TEST policies)
  set_tests_properties(budget policies window worker PROPERTIES COST 100)
  # For CI's ThreadSanitizer: these sweeps meet every GVT, hold and checkpoint policy.
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
    add_test(NAME policies.in_order
      COMMAND policies_test --source-file=*in_order_sweep_test.cpp --test-case=sweep:*)
    set_tests_properties(policies.in_order PROPERTIES COST 100 TIMEOUT ${warpkit_test_timeout})
  endif()
endif()

if(NOT WARPKIT_BUILD_PROGRAMS)
  return()
endif()

warpkit_write_flags()

file(GLOB_RECURSE scripts CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *_test.py)
foreach(script IN LISTS scripts)
  string(REGEX REPLACE "_test\\.py$" "" name "${script}")
  string(REPLACE / . name "${name}")
  warpkit_add_python_test(${name} "${CMAKE_CURRENT_SOURCE_DIR}/${script}"
    "${PROJECT_BINARY_DIR}/bin")
  if(name MATCHES "(^|[._])(mpi|ranks)")
    set_tests_properties(${name} PROPERTIES LABELS mpi PROCESSORS 2)
  endif()
endforeach()

# The label is for the tests that spend their time in a compiler.
set_tests_properties(project.docs project.headers project.packaging project.unoptimized
  random.portability PROPERTIES LABELS compiler)
set_tests_properties(project.docs project.packaging PROPERTIES COST 300)
set_tests_properties(project.headers PROPERTIES COST 200)
set_tests_properties(observe.command_line PROPERTIES COST 100)

file(GLOB sources CONFIGURE_DEPENDS compile_fail/*.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  warpkit_add_python_test(compile_fail.${name}
    "${CMAKE_CURRENT_SOURCE_DIR}/project/compile_fail.py" "${source}")
  set_tests_properties(compile_fail.${name} PROPERTIES LABELS compiler)
endforeach()
set_tests_properties(compile_fail.models PROPERTIES COST 100)
