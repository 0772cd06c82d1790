# Builds on its own against an installed switchfleet, or as part of the project.
cmake_minimum_required(VERSION 3.22)
project(switchfleet_examples LANGUAGES CXX)
if(NOT TARGET switchfleet::switchfleet)
  find_package(switchfleet REQUIRED)
endif()

foreach(example embed_fleet choose_dampers paper_method logs_to_offer)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE switchfleet::switchfleet)
  add_test(NAME example.${example} COMMAND ${example} ${CMAKE_CURRENT_SOURCE_DIR}/fleet-log.csv)
endforeach()
