find_package(Boost QUIET)
find_library(SWITCHFLEET_CVODES sundials_cvodes)
if(NOT Boost_FOUND OR NOT SWITCHFLEET_CVODES)
  message(FATAL_ERROR "The benchmarks' peers need: sudo apt-get install libboost-dev libsundials-dev")
endif()

# A library of its own with hidden symbols, so that no code built for the local CPU stands in for the product's.
add_library(bench_peers SHARED peers/cvodes.cpp peers/machine.cpp peers/odeint.cpp)
target_link_libraries(bench_peers PRIVATE switchfleet_settings Boost::headers Eigen3::Eigen OpenMP::OpenMP_CXX
  ${SWITCHFLEET_CVODES})
target_compile_definitions(bench_peers PRIVATE EIGEN_DONT_PARALLELIZE)
set_source_files_properties(peers/cvodes.cpp peers/machine.cpp peers/odeint.cpp PROPERTIES
  COMPILE_OPTIONS "-O3;-march=native;-ffp-contract=fast;-fvisibility=hidden;-w")
target_link_options(bench_peers PRIVATE -Wl,-Bsymbolic)

add_executable(switchfleet-bench decisions.cpp fleets.cpp sweeps.cpp systems.cpp)
switchfleet_unite(switchfleet-bench decisions.cpp fleets.cpp systems.cpp)
target_link_libraries(switchfleet-bench PRIVATE switchfleet_core switchfleet_cpu switchfleet_cuda bench_peers
  benchmark::benchmark)

add_executable(switchfleet-experiments experiments.cpp)
target_link_libraries(switchfleet-experiments PRIVATE switchfleet_core switchfleet_cpu switchfleet_cuda)
