add_library(switchfleet_cli OBJECT arguments.cpp commands.cpp day_run.cpp json_printer.cpp
  main.cpp text_printer.cpp)
switchfleet_unite(switchfleet_cli commands.cpp day_run.cpp main.cpp text_printer.cpp)
target_link_libraries(switchfleet_cli PRIVATE switchfleet_core CLI11::CLI11 nlohmann_json::nlohmann_json)
if(SWITCHFLEET_MPI)
  target_sources(switchfleet_cli PRIVATE mpi_world.cpp)
  target_link_libraries(switchfleet_cli PRIVATE MPI::MPI_CXX)
else()
  target_sources(switchfleet_cli PRIVATE mpi_absent.cpp)
endif()

add_executable(switchfleet_program)
target_link_libraries(switchfleet_program PRIVATE switchfleet_cli switchfleet_core switchfleet_cpu switchfleet_cuda)
set_target_properties(switchfleet_program PROPERTIES OUTPUT_NAME switchfleet)
