# The other files of this folder share a translation unit with the cereal adapter.
warpkit_add_suite(without_cereal_test snapshot/without_cereal.cpp)
target_link_libraries(without_cereal_test PRIVATE warpkit_test_main)
add_test(NAME snapshot.without_cereal COMMAND without_cereal_test)
set_tests_properties(snapshot.without_cereal PROPERTIES TIMEOUT ${warpkit_test_timeout})
set_target_properties(without_cereal_test PROPERTIES UNITY_BUILD OFF)  # or it is linted twice
