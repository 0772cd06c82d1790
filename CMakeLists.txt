cmake_minimum_required(VERSION 3.22)
project(switchfleet VERSION 1.2.0 LANGUAGES CXX
  DESCRIPTION "Dispatches thermally coupled loads within a power band, with a proved bound")

set(SWITCHFLEET_CUDA AUTO CACHE STRING "Build the CUDA back end: ON, OFF, or AUTO for wherever nvcc is found")
option(SWITCHFLEET_MPI "Let the program run under mpirun" OFF)
option(SWITCHFLEET_TESTS "Build the tests, the CUDA emulator and the examples" OFF)
option(SWITCHFLEET_BENCH "Build the benchmarks and the paper's experiments" OFF)
option(SWITCHFLEET_PYTHON "Build the Python module" OFF)
option(SWITCHFLEET_STRICT "Treat warnings and register spills as errors" OFF)
option(SWITCHFLEET_PACKAGE "Make machine code for every generation of GPU, not just for those here" ${SKBUILD})
option(SWITCHFLEET_KIT "Build for scripts/gpu-kit: for an H100 and any x86-64 CPU, with line tables" OFF)
option(SWITCHFLEET_UNITY "Compile neighbouring sources together, which halves a whole build" ON)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(SWITCHFLEET_KIT)
  # The old kind of run path also serves the libraries' own dependencies.
  set(CMAKE_BUILD_WITH_INSTALL_RPATH ON)
  set(CMAKE_INSTALL_RPATH "$ORIGIN/lib")
  add_link_options(LINKER:--disable-new-dtags)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/cuda.cmake)

# What every target of the project is compiled with.
add_library(switchfleet_settings INTERFACE)
target_compile_features(switchfleet_settings INTERFACE cxx_std_20)
target_include_directories(switchfleet_settings INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(switchfleet_settings INTERFACE SWITCHFLEET_VERSION="${PROJECT_VERSION}"
  $<$<BOOL:${SWITCHFLEET_TESTS}>:SWITCHFLEET_ASSERTIONS>)
target_compile_options(switchfleet_settings INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wno-psabi;\
-Wno-missing-field-initializers;-fno-semantic-interposition;$<$<NOT:$<CONFIG:Debug>>:-O2>;$<$<BOOL:${SWITCHFLEET_STRICT}>:-Werror>>")

# Most of a source's time goes on the headers that it shares with its neighbours. Each of TOGETHER is a pattern for
# folders that are compiled as one.
function(switchfleet_unite target)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" TOGETHER)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SWITCHFLEET_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS given_UNPARSED_ARGUMENTS)
    get_filename_component(folder ${source} DIRECTORY)
    foreach(pattern IN LISTS given_TOGETHER)
      if(folder MATCHES "^(${pattern})")
        set(folder ${pattern})
      endif()
    endforeach()
    string(MAKE_C_IDENTIFIER "in_${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

add_subdirectory(kernels)
add_subdirectory(host)

# The library is shared, so that a consumer needs neither CUDA nor any of its other dependencies.
add_library(switchfleet SHARED)
add_library(switchfleet::switchfleet ALIAS switchfleet)
target_link_libraries(switchfleet PRIVATE switchfleet_core switchfleet_cpu switchfleet_cuda)
target_compile_features(switchfleet PUBLIC cxx_std_20)
target_include_directories(switchfleet PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Public structs grow in each minor version, so a program must be compiled again for it.
set_target_properties(switchfleet PROPERTIES VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR} LINK_DEPENDS ${PROJECT_SOURCE_DIR}/cmake/exports.map)
target_link_options(switchfleet PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)

if(SWITCHFLEET_PROGRAM)
  add_subdirectory(host/cli)
endif()
if(SWITCHFLEET_PYTHON)
  add_subdirectory(python)
endif()
if(SWITCHFLEET_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(examples)
  add_subdirectory(bench/gpu_kit)
endif()
if(SWITCHFLEET_BENCH)
  add_subdirectory(bench)
endif()
if(SWITCHFLEET_PROGRAM AND NOT SKBUILD)
  include(cmake/install.cmake)
endif()
