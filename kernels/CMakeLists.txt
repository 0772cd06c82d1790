# The vector kernels are always optimised: see KernelsFor.
add_library(switchfleet_cpu OBJECT cpu/cpu_backend.cpp cpu/kernels_baseline.cpp cpu/path_kernels.cpp
  cpu/thermostat_kernels.cpp)
target_link_libraries(switchfleet_cpu PUBLIC switchfleet_settings OpenMP::OpenMP_CXX)
set(tuned -O3 -ffp-contract=fast)
set_source_files_properties(cpu/cpu_backend.cpp cpu/kernels_baseline.cpp cpu/path_kernels.cpp PROPERTIES
  COMPILE_OPTIONS "${tuned}")
# A thermostat's events are long chains of dependent steps. With these, GCC interleaves the chains of two registers.
set(interleaved ${tuned} $<$<CXX_COMPILER_ID:GNU>:-fschedule-insns> $<$<CXX_COMPILER_ID:GNU>:-fsched-pressure>)
set_source_files_properties(cpu/thermostat_kernels.cpp PROPERTIES COMPILE_OPTIONS "${interleaved}")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  target_sources(switchfleet_cpu PRIVATE cpu/kernels_avx2.cpp cpu/kernels_avx512.cpp cpu/path_kernels_avx2.cpp
    cpu/thermostat_kernels_avx2.cpp cpu/thermostat_kernels_avx512.cpp)
  set_source_files_properties(cpu/kernels_avx2.cpp cpu/path_kernels_avx2.cpp PROPERTIES
    COMPILE_OPTIONS "${tuned};-mavx2;-mfma")
  set_source_files_properties(cpu/kernels_avx512.cpp PROPERTIES COMPILE_OPTIONS "${tuned};-mavx512vl;-mavx512dq;-mfma")
  set_source_files_properties(cpu/thermostat_kernels_avx2.cpp PROPERTIES COMPILE_OPTIONS "${interleaved};-mavx2;-mfma")
  set_source_files_properties(cpu/thermostat_kernels_avx512.cpp PROPERTIES
    COMPILE_OPTIONS "${interleaved};-mavx512vl;-mavx512dq;-mfma")
endif()

set(own_kernels cuda/block_kernels.cu cuda/item_kernels.cu cuda/pack_sweep.cu cuda/path_kernels.cu
  cuda/phase_sweeps.cu cuda/population_kernels.cu)
set(cuda_sources ${own_kernels} cuda/primitives.cu cuda/blas.cpp cuda/cuda_backend.cpp cuda/fused_sweep.cpp)

if(SWITCHFLEET_HAS_CUDA)
  add_library(switchfleet_cuda OBJECT ${cuda_sources})
  switchfleet_use_cuda(switchfleet_cuda)
  target_compile_definitions(switchfleet_cuda PRIVATE SWITCHFLEET_CUDA_NAME="cuda"
    SWITCHFLEET_CUDA_LIBRARY_DIR="${CUDAToolkit_LIBRARY_DIR}")
  if(SWITCHFLEET_TESTS)
    # switchfleet-ptx reads the PTX out of these objects.
    target_compile_options(switchfleet_cuda PUBLIC $<$<COMPILE_LANGUAGE:CUDA>:-Xfatbin=-compress=false>)
  endif()
  if(SWITCHFLEET_STRICT)
    set_source_files_properties(${own_kernels} PROPERTIES COMPILE_OPTIONS
      "-Werror=all-warnings;-Xptxas=-warn-spills,-warn-lmem-usage,-Werror")
  endif()
else()
  add_library(switchfleet_cuda OBJECT cuda/absent.cpp)
  target_link_libraries(switchfleet_cuda PRIVATE switchfleet_settings)
endif()

# The tests compile the same files for the emulator.
list(TRANSFORM cuda_sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(SWITCHFLEET_CUDA_SOURCES ${cuda_sources} PARENT_SCOPE)
