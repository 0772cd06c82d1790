file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(FILTER sources EXCLUDE REGEX "^cli/")
add_library(switchfleet_core OBJECT ${sources})
switchfleet_unite(switchfleet_core ${sources}
  TOGETHER "select|search" "method|plan|resident" "simulate|loop|api" io "model|selftest|system|report" "offer|estimate"
  "live|scenario|population")
target_link_libraries(switchfleet_core
  PUBLIC switchfleet_settings fmt::fmt
  PRIVATE Eigen3::Eigen OpenMP::OpenMP_CXX PkgConfig::SWITCHFLEET_CBC ${SWITCHFLEET_CCTZ} nlohmann_json::nlohmann_json)
target_include_directories(switchfleet_core SYSTEM PRIVATE ${SWITCHFLEET_UTF8})
target_compile_definitions(switchfleet_core PRIVATE EIGEN_DONT_PARALLELIZE)
