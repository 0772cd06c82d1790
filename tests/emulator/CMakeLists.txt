# Thrust's headers, each standing for the emulated calls.
foreach(header copy execution_policy iterator/counting_iterator system_error transform transform_scan)
  file(CONFIGURE OUTPUT include/thrust/${header}.h CONTENT "#include \"tests/emulator/thrust.hpp\"\n")
endforeach()
file(CONFIGURE OUTPUT include/cub/device/device_radix_sort.cuh CONTENT "#include \"tests/emulator/thrust.hpp\"\n")

# The emulator's own code is never instrumented; see sanitizers.hpp.
add_library(emulator STATIC cublas.cpp device.cpp fibers.cpp)
target_link_libraries(emulator PUBLIC switchfleet_settings PRIVATE Boost::context)
target_include_directories(emulator PUBLIC include ${CMAKE_CURRENT_BINARY_DIR}/include)
target_compile_options(emulator PRIVATE -fno-sanitize=all)

# The CUDA back end's unchanged sources, through the host compiler with these flags.
set_source_files_properties(${SWITCHFLEET_CUDA_SOURCES} ../kernels/system_cuda_test.cu PROPERTIES LANGUAGE CXX)
function(add_emulated_backend name own_tests left_out)
  add_library(emulated_${name} OBJECT ${SWITCHFLEET_CUDA_SOURCES})
  target_link_libraries(emulated_${name} PUBLIC emulator)
  target_compile_definitions(emulated_${name} PRIVATE SWITCHFLEET_CUDA_NAME="cuda-emulated"
    SWITCHFLEET_CUDA_LIBRARY_DIR="")
  target_compile_options(emulated_${name} PUBLIC ${ARGN})
  # A source's own options come last, and so win.
  set_source_files_properties(${SWITCHFLEET_CUDA_SOURCES} PROPERTIES COMPILE_OPTIONS -Og)
  target_link_options(emulated_${name} PUBLIC ${ARGN})

  add_executable(emulated-${name}-tests ${own_tests} ../kernels/system_cuda_test.cu)
  target_link_libraries(emulated-${name}-tests PRIVATE backend_tests switchfleet_core switchfleet_cpu emulated_${name})
  add_test(NAME emulated.${name} COMMAND ${launcher} $<TARGET_FILE:emulated-${name}-tests> --gtest_filter=-*/cpu*:*AtScale*${left_out})
  # ThreadSanitizer cannot see OpenMP's own locks.
  set_tests_properties(emulated.${name} PROPERTIES ENVIRONMENT "OMP_NUM_THREADS=1;TSAN_OPTIONS=halt_on_error=1" COST 100)
endfunction()

# Older sanitizers fail where addresses are randomised widely.
execute_process(COMMAND setarch -R true RESULT_VARIABLE cannot_fix_addresses OUTPUT_QUIET ERROR_QUIET)
if(NOT cannot_fix_addresses)
  set(launcher setarch -R)
endif()
add_emulated_backend(plain emulator_test.cpp "")
# These are slow under the sanitizer, and launch no kernel with a barrier that the others do not.
add_emulated_backend(tsan sanitizer_test.cpp ":*AgainstBruteForce*:*AMissThat*:*HousesWith*:*AProfileWill*:*EveryScheme*:*RelaxedPlansOf*:*.HardLimitsIn*:*CopiesBeyond*" -fsanitize=thread)

add_executable(switchfleet-emulated)
target_link_libraries(switchfleet-emulated PRIVATE switchfleet_cli switchfleet_core switchfleet_cpu emulated_plain)
