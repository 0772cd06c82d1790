# The product's own nvcc objects, with this runner in the place of cudart and the emulator's stand-in for cuBLAS.
configure_file(../emulator/include/cublas_v2.h include/cublas_v2.h COPYONLY)
set(cuda ${PROJECT_SOURCE_DIR}/kernels/cuda)
add_library(ptx_runner OBJECT arithmetic.cpp cooperation.cpp grid.cpp memory_access.cpp module.cpp parser.cpp
  runtime.cpp ../emulator/cublas.cpp ${cuda}/blas.cpp ${cuda}/cuda_backend.cpp)
target_link_libraries(ptx_runner PUBLIC switchfleet_settings)
target_include_directories(ptx_runner PUBLIC ${CMAKE_CURRENT_BINARY_DIR}/include)
target_include_directories(ptx_runner SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_compile_definitions(ptx_runner PRIVATE SWITCHFLEET_COUNTS_INSTRUCTIONS SWITCHFLEET_CUDA_NAME="cuda-ptx"
  SWITCHFLEET_CUDA_LIBRARY_DIR="")
target_compile_options(ptx_runner PRIVATE -fopenmp-simd)
# It is never installed, so it may use all that this CPU has.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native has_native)
if(has_native)
  set_source_files_properties(arithmetic.cpp grid.cpp memory_access.cpp PROPERTIES COMPILE_OPTIONS -march=native)
endif()

function(link_with_runner target)
  target_sources(${target} PRIVATE "$<FILTER:$<TARGET_OBJECTS:switchfleet_cuda>,EXCLUDE,blas|cuda_backend>")
  target_link_libraries(${target} PRIVATE switchfleet_core switchfleet_cpu ptx_runner)
  set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX CUDA_RUNTIME_LIBRARY None)
  add_dependencies(${target} switchfleet_cuda)
endfunction()

add_executable(switchfleet-ptx)
target_link_libraries(switchfleet-ptx PRIVATE switchfleet_cli)
link_with_runner(switchfleet-ptx)

add_executable(ptx-tests budget_test.cpp runner_test.cpp $<TARGET_OBJECTS:system_cuda_test>)
target_link_libraries(ptx-tests PRIVATE backend_tests)
target_compile_definitions(ptx-tests PRIVATE SWITCHFLEET_IS_STRICT=$<BOOL:${SWITCHFLEET_STRICT}>)
link_with_runner(ptx-tests)
add_test(NAME ptx.suite COMMAND ptx-tests --gtest_filter=-*/cpu*:*AtScale*)
set_tests_properties(ptx.suite PROPERTIES ENVIRONMENT "OMP_NUM_THREADS=1;SWITCHFLEET_PTX_COVERAGE=1" COST 100
  SKIP_REGULAR_EXPRESSION "this nvcc is too new")
