find_package(Boost QUIET)
if(NOT Boost_FOUND)
  message(FATAL_ERROR "The benchmarks' peer needs: sudo apt-get install libboost-dev")
endif()

# A library of its own with hidden symbols, so that no code built for another CPU stands in for the product's.
function(add_peers target cpu)
  add_library(${target} SHARED peers/machine.cpp peers/odeint.cpp)
  target_link_libraries(${target} PRIVATE switchfleet_settings Boost::headers Eigen3::Eigen OpenMP::OpenMP_CXX)
  target_compile_definitions(${target} PRIVATE EIGEN_DONT_PARALLELIZE)
  target_compile_options(${target} PRIVATE -march=${cpu})
  target_link_options(${target} PRIVATE -Wl,-Bsymbolic)
endfunction()
set_source_files_properties(peers/cvodes.cpp peers/machine.cpp peers/odeint.cpp PROPERTIES
  COMPILE_OPTIONS "-O3;-ffp-contract=fast;-fvisibility=hidden;-w")
if(SWITCHFLEET_KIT)
  # glibc loads the one that suits the CPU.
  add_peers(bench_peers x86-64)
  foreach(level x86-64-v3 x86-64-v4)
    add_peers(bench_peers_${level} ${level})
    set_target_properties(bench_peers_${level} PROPERTIES OUTPUT_NAME bench_peers
      LIBRARY_OUTPUT_DIRECTORY glibc-hwcaps/${level})
    add_dependencies(bench_peers bench_peers_${level})
  endforeach()
else()
  add_peers(bench_peers native)
  # Where the CPU has AVX-512, scripts/bench loads this one for its second run.
  add_peers(bench_peers_avx2 native)
  target_compile_options(bench_peers_avx2 PRIVATE -mno-avx512f)
  set_target_properties(bench_peers_avx2 PROPERTIES OUTPUT_NAME bench_peers LIBRARY_OUTPUT_DIRECTORY avx2
    EXCLUDE_FROM_ALL ON)
endif()
find_library(SWITCHFLEET_CVODES sundials_cvodes)
if(SWITCHFLEET_CVODES AND NOT SWITCHFLEET_KIT)
  target_sources(bench_peers PRIVATE peers/cvodes.cpp)
  target_link_libraries(bench_peers PRIVATE ${SWITCHFLEET_CVODES})
  target_compile_definitions(bench_peers INTERFACE SWITCHFLEET_CVODES)
endif()

add_executable(switchfleet-bench decisions.cpp fleets.cpp summary.cpp sweeps.cpp systems.cpp)
switchfleet_unite(switchfleet-bench decisions.cpp fleets.cpp summary.cpp systems.cpp)
target_link_libraries(switchfleet-bench PRIVATE switchfleet_core switchfleet_cpu switchfleet_cuda bench_peers
  benchmark::benchmark)
if(SWITCHFLEET_HAS_CUDA)
  add_library(gpu_peak OBJECT peers/gpu_peak.cu)
  switchfleet_use_cuda(gpu_peak)
  target_link_libraries(switchfleet-bench PRIVATE gpu_peak)
  target_compile_definitions(switchfleet-bench PRIVATE SWITCHFLEET_HAS_CUDA)
endif()

add_executable(switchfleet-experiments experiments.cpp)
target_link_libraries(switchfleet-experiments PRIVATE switchfleet_core switchfleet_cpu switchfleet_cuda)
