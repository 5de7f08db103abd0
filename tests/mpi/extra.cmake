warpkit_add_suite(mpi_lifecycle_test mpi/lifecycle.cpp)
target_link_libraries(mpi_lifecycle_test PRIVATE warpkit_test_main)
warpkit_add_mpi_test(mpi.lifecycle RANKS 1 2 COMMAND $<TARGET_FILE:mpi_lifecycle_test>)
