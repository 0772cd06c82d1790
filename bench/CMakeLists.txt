find_package(Boost QUIET)
if(NOT Boost_FOUND)
  message(FATAL_ERROR "The benchmarks' peer needs: sudo apt-get install libboost-dev")
endif()

# A library of its own with hidden symbols, so that no code built for the local CPU stands in for the product's.
add_library(bench_peers SHARED peers/machine.cpp peers/odeint.cpp)
target_link_libraries(bench_peers PRIVATE switchfleet_settings Boost::headers Eigen3::Eigen OpenMP::OpenMP_CXX)
target_compile_definitions(bench_peers PRIVATE EIGEN_DONT_PARALLELIZE)
set_source_files_properties(peers/cvodes.cpp peers/machine.cpp peers/odeint.cpp PROPERTIES
  COMPILE_OPTIONS "-O3;-march=native;-ffp-contract=fast;-fvisibility=hidden;-w")
target_link_options(bench_peers PRIVATE -Wl,-Bsymbolic)
find_library(SWITCHFLEET_CVODES sundials_cvodes)
if(SWITCHFLEET_CVODES)
  target_sources(bench_peers PRIVATE peers/cvodes.cpp)
  target_link_libraries(bench_peers PRIVATE ${SWITCHFLEET_CVODES})
  target_compile_definitions(bench_peers INTERFACE SWITCHFLEET_CVODES)
endif()

add_executable(switchfleet-bench decisions.cpp fleets.cpp summary.cpp sweeps.cpp systems.cpp)
switchfleet_unite(switchfleet-bench decisions.cpp fleets.cpp summary.cpp systems.cpp)
target_link_libraries(switchfleet-bench PRIVATE switchfleet_core switchfleet_cpu switchfleet_cuda bench_peers
  benchmark::benchmark)

add_executable(switchfleet-experiments experiments.cpp)
target_link_libraries(switchfleet-experiments PRIVATE switchfleet_core switchfleet_cpu switchfleet_cuda)
