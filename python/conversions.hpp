// What the bindings share: arrays, the GIL and warnings.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <pybind11/stl/filesystem.h>

#include <chrono>
#include <mutex>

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

template <class Row, class T>
py::array_t<T> column_of(const std::vector<Row>& rows, T Row::*member) {
  py::array_t<T> column(static_cast<py::ssize_t>(rows.size()));
  for (size_t i = 0; i != rows.size(); ++i) column.mutable_data()[i] = rows[i].*member;
  return column;
}

template <class Row>
py::list names_of(const std::vector<Row>& rows, std::string Row::*member) {
  py::list names;
  for (const Row& row : rows) names.append(row.*member);
  return names;
}

/// A message may quote bytes of a file that are not UTF-8.
inline py::list messages_of(const std::vector<std::string>& messages) {
  py::list texts;
  for (const std::string& message : messages) texts.append(py::bytes(message).attr("decode")("utf-8", "replace"));
  return texts;
}

/// Python threads may share one object, so their calls take turns.
template <class T>
class Shared {
 public:
  explicit Shared(T value) : value_(std::move(value)) {}

  template <class Work>
  auto use(const Work& work) {
    const py::gil_scoped_release released;
    const std::lock_guard turn(mutex_);
    return work(value_);
  }

 private:
  T value_;
  std::mutex mutex_;
};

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
  const auto contents = std::make_shared<std::map<std::filesystem::path, std::string>>();
  for (const auto& [path, bytes] : py::dict(given["contents"]))
    (*contents)[path.cast<std::string>()] = bytes.cast<std::string>();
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
          },
          given["threads"].cast<int>(),
          contents};
}

/// From the keys that begin with "weather_" or "log_".
inline TableChoices to_table_choices(const py::dict& given, const std::string& prefix) {
  const auto value = [&](const char* key) { return py::object(given[py::str(prefix + key)]); };
  const auto text = [&](const char* key) { return value(key).cast<std::string>(); };
  return {text("column"), text("time_column"), text("timezone"), text("unit"),
          value("where").cast<std::vector<std::string>>()};
}

void bind_fitting(py::module_& module);

}  // namespace switchfleet
