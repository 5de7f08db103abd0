# The functions that tests/CMakeLists.txt and each tests/*/extra.cmake register tests with.

# Lets Open MPI run as root, in a container, and with more ranks than cores. MPICH ignores these.
set(warpkit_mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_btl_vader_single_copy_mechanism=none
  OMPI_MCA_hwloc_base_binding_policy=none
  OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_rmaps_base_oversubscribe=1)

set(warpkit_test_timeout 1500)

set(WARPKIT_TEST_OPTIMIZATION -O0 CACHE STRING "How a release build compiles the test suites")

# Tests take longer to compile than to run, and they keep their assertions.
function(warpkit_compile_as_test target)
  target_link_libraries(${target} PUBLIC warpkit_development warpkit_shell doctest::doctest)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}/tests")
  target_compile_definitions(${target} PRIVATE
    DOCTEST_CONFIG_SUPER_FAST_ASSERTS "WARPKIT_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\"")
  target_compile_options(${target} PRIVATE
    $<$<CONFIG:Release>:${WARPKIT_TEST_OPTIMIZATION}> -UNDEBUG)
endfunction()

# Builds a doctest executable from the sources, of which one, or a linked library, supplies main. As
# one translation unit, a suite shares its Simulation types.
function(warpkit_add_suite target)
  add_executable(${target} ${ARGN})
  warpkit_compile_as_test(${target})
  target_link_libraries(${target} PRIVATE warpkit_test_support)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  warpkit_use_precompiled(${target} warpkit_test_headers)
endfunction()

# warpkit_add_mpi_test(NAME RANKS n... COMMAND program argument...) adds NAME.n for each n.
function(warpkit_add_mpi_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "RANKS;COMMAND")
  # Open MPI has leaks of its own, and takes two of its locks in either order.
  set(quiet ASAN_OPTIONS=detect_leaks=0 TSAN_OPTIONS=halt_on_error=1:detect_deadlocks=0)
  foreach(ranks IN LISTS arg_RANKS)
    add_test(NAME ${name}.${ranks} COMMAND
      "${MPIEXEC_EXECUTABLE}" ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS} ${arg_COMMAND})
    set_tests_properties(${name}.${ranks} PROPERTIES
      ENVIRONMENT "${warpkit_mpi_environment};${quiet}"
      LABELS mpi PROCESSORS ${ranks} TIMEOUT ${warpkit_test_timeout})
  endforeach()
endfunction()

# Runs a Python script with the arguments. Exit status 77 means skipped. The environment has
# WARPKIT_CXX, WARPKIT_CXX_FLAGS (see tests/project/compiler.py) and, with MPI, WARPKIT_MPIEXEC.
function(warpkit_add_python_test name script)
  add_test(NAME ${name} COMMAND Python3::Interpreter -B "${script}" ${ARGN})
  set(environment
    "WARPKIT_CXX=${CMAKE_CXX_COMPILER}" "WARPKIT_CXX_FLAGS=${PROJECT_BINARY_DIR}/cxx_flags.txt")
  if(TARGET warpkit::mpi)
    list(APPEND environment "WARPKIT_MPIEXEC=${MPIEXEC_EXECUTABLE}" ${warpkit_mpi_environment})
  endif()
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77 TIMEOUT ${warpkit_test_timeout})
endfunction()

# Writes the flags of the project's own code, one a line, for the tests that run a compiler. What
# is not the project's is a system folder, so that it gives no warnings. The optional libraries
# go into a second file.
function(warpkit_write_flags)
  set(folders "$<TARGET_PROPERTY:warpkit_development,INTERFACE_INCLUDE_DIRECTORIES>")
  set(folders "$<FILTER:${folders},EXCLUDE,^/usr/include$>")
  set(definitions "$<TARGET_PROPERTY:warpkit_development,INTERFACE_COMPILE_DEFINITIONS>")
  file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/cxx_flags.txt" CONTENT
    "-isystem$<JOIN:${folders},\n-isystem>\n-D$<JOIN:${definitions},\n-D>\n")
  set(libraries ${MPI_CXX_LIBRARIES})
  if(METIS_LIBRARY)
    list(APPEND libraries "${METIS_LIBRARY}")
  endif()
  list(JOIN libraries "\n" libraries)
  file(WRITE "${PROJECT_BINARY_DIR}/libraries.txt" "${libraries}")
endfunction()
