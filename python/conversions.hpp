// What the bindings share: arrays, the GIL and warnings.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <chrono>

#include "switchfleet/files.hpp"

namespace switchfleet {

namespace py = pybind11;
using namespace py::literals;

using Numbers = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline std::vector<double> to_vector(py::handle values) {
  const auto array = values.cast<Numbers>();
  return {array.data(), array.data() + array.size()};
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values) {
  return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <class Work>
auto without_gil(const Work& work) {
  const py::gil_scoped_release released;
  return work();
}

/// Takes the GIL only now and then, to see whether Ctrl-C was pressed.
inline std::function<void()> signal_poll() {
  using Clock = std::chrono::steady_clock;
  return [next = Clock::now()]() mutable {
    if (Clock::now() < next) return;
    const py::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    next = Clock::now() + std::chrono::milliseconds(50);
  };
}

/// Python raises the warnings once the call is over.
inline ReadOptions to_read_options(const py::dict& given, std::vector<std::string>& warnings) {
  const auto text = [&](const char* key) { return given[key].cast<std::string>(); };
  return {text("encoding"),
          text("decimal"),
          text("date_order"),
          text("timezone"),
          [&warnings](const std::string& message) { warnings.push_back(message); },
          [](const std::string& message) {
            const py::gil_scoped_acquire held;
            py::module_::import("logging")
                .attr("getLogger")("switchfleet")
                .attr("info")("%s", py::bytes(message).attr("decode")("utf-8", "replace"));
          }};
}

inline WeatherFormat to_weather_format(const py::dict& given) {
  const auto text = [&](const char* key) { return given[key].cast<std::string>(); };
  return {text("weather_column"), text("weather_time_column"), text("weather_timezone"), text("weather_unit"),
          given["weather_where"].cast<std::vector<std::string>>()};
}

void bind_fitting(py::module_& module);

}  // namespace switchfleet
