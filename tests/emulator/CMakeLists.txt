# Thrust's headers, each standing for the emulated calls.
foreach(header copy execution_policy iterator/counting_iterator sort system_error transform transform_scan)
  file(CONFIGURE OUTPUT include/thrust/${header}.h CONTENT "#include \"tests/emulator/thrust.hpp\"\n")
endforeach()

# The emulator's own code is never instrumented; see sanitizers.hpp.
add_library(emulator STATIC cublas.cpp device.cpp fibers.cpp)
target_link_libraries(emulator PUBLIC switchfleet_settings PRIVATE Boost::context)
target_include_directories(emulator PUBLIC include ${CMAKE_CURRENT_BINARY_DIR}/include)
target_compile_options(emulator PRIVATE -fno-sanitize=all)

# The CUDA back end's unchanged sources, through the host compiler with these flags.
set_source_files_properties(${SWITCHFLEET_CUDA_SOURCES} PROPERTIES LANGUAGE CXX)
function(add_emulated_backend target)
  add_library(${target} OBJECT ${SWITCHFLEET_CUDA_SOURCES})
  target_link_libraries(${target} PUBLIC emulator)
  target_compile_definitions(${target} PRIVATE SWITCHFLEET_CUDA_NAME="cuda-emulated" SWITCHFLEET_CUDA_LIBRARY_DIR="")
  target_compile_options(${target} PUBLIC ${ARGN})
  target_link_options(${target} PUBLIC ${ARGN})
endfunction()
add_emulated_backend(emulated_plain)
add_emulated_backend(emulated_tsan -fsanitize=thread)
add_emulated_backend(emulated_asan -fsanitize=address,undefined -fno-sanitize-recover=all)

add_executable(switchfleet-emulated)
target_link_libraries(switchfleet-emulated PRIVATE switchfleet_cli switchfleet_core switchfleet_cpu emulated_plain)
