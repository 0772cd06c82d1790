add_executable(report kernel_times.cpp part_log.cpp parts.cpp process.cpp report.cpp)
set_target_properties(report PROPERTIES UNITY_BUILD ${SWITCHFLEET_UNITY})
target_link_libraries(report PRIVATE switchfleet_settings fmt::fmt)
