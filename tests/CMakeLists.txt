# One suite, linked once with each CUDA back end: the real one, and the emulated ones.
add_library(backend_tests OBJECT brute_force.cpp kernels/backend_test.cpp kernels/scale_test.cpp)
set_target_properties(backend_tests PROPERTIES UNITY_BUILD ${SWITCHFLEET_UNITY})
target_link_libraries(backend_tests PUBLIC switchfleet_core GTest::gtest_main)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(FILTER sources EXCLUDE REGEX "^(emulator|kernels|ptx)/")
add_executable(switchfleet-tests ${sources})
switchfleet_unite(switchfleet-tests ${sources}
  TOGETHER "loop|plan|offer" "search|select|method" "io|report|fit" "estimate|live|population|resident|system")
target_link_libraries(switchfleet-tests PRIVATE backend_tests switchfleet_core switchfleet_cpu switchfleet_cuda)
if(SWITCHFLEET_HAS_CUDA)
  add_library(system_cuda_test OBJECT kernels/system_cuda_test.cu)
  switchfleet_use_cuda(system_cuda_test)
  target_link_libraries(system_cuda_test PRIVATE GTest::gtest)
  target_compile_options(system_cuda_test PRIVATE -Xfatbin=-compress=false)
  target_link_libraries(switchfleet-tests PRIVATE system_cuda_test)
  # Just the tests that use a GPU, for its report.
  add_executable(gpu-tests)
  target_link_libraries(gpu-tests PRIVATE backend_tests system_cuda_test switchfleet_core switchfleet_cpu switchfleet_cuda)
endif()
include(GoogleTest)
gtest_discover_tests(switchfleet-tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES TEST_FILTER -*AtScale*)

# Compiled here so that it stays in step with the readers. scripts/fuzz links it with libFuzzer.
add_library(fuzz_readers OBJECT fuzz/readers.cpp)
target_link_libraries(fuzz_readers PRIVATE switchfleet_core)

add_subdirectory(emulator)
if(SWITCHFLEET_HAS_CUDA)
  add_subdirectory(ptx)
endif()
