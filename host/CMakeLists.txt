file(GLOB sources CONFIGURE_DEPENDS model/*.cpp solve/*.cpp system/*.cpp estimate/*.cpp fit/*.cpp io/*.cpp report/*.cpp selftest/*.cpp)
add_library(switchfleet_core OBJECT ${sources})
target_link_libraries(switchfleet_core
  PUBLIC switchfleet_settings fmt::fmt
  PRIVATE Eigen3::Eigen OpenMP::OpenMP_CXX PkgConfig::SWITCHFLEET_CBC date::date-tz)
target_compile_definitions(switchfleet_core PRIVATE EIGEN_DONT_PARALLELIZE)
