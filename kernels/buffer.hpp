// A Buffer owns an array in a back end's memory.
#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "kernels/backend.hpp"

namespace switchfleet {

/// It only ever grows, so that a warm step allocates nothing.
template <class T>
class Buffer {
 public:
  explicit Buffer(Backend& backend) : backend_(&backend) {}
  /// Filled with zeros.
  Buffer(Backend& backend, size_t size) : Buffer(backend) { assign_zeros(size); }
  Buffer(Backend& backend, const std::vector<T>& values) : Buffer(backend) { assign(values); }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { release(); }

  /// Null while empty.
  [[nodiscard]] T* data() const { return size_ != 0 ? data_ : nullptr; }
  [[nodiscard]] size_t size() const { return size_; }

  /// The contents are lost if the buffer grows.
  T* resize(size_t size) {
    if (size > capacity_) {
      const size_t capacity = std::max(size, capacity_ + capacity_ / 2);
      release();
      data_ = static_cast<T*>(backend_->allocate(capacity * sizeof(T)));
      capacity_ = capacity;
    }
    size_ = size;
    return data();
  }

  T* assign_zeros(size_t size) {
    if (resize(size) != nullptr) backend_->zero(data_, size * sizeof(T));
    return data();
  }

  T* assign(std::span<const T> values) {
    resize(values.size());
    write(0, values);
    return data();
  }

  void copy_from(const T* from) {
    if (size_ != 0) backend_->copy(data_, from, size_ * sizeof(T));
  }

  void write(size_t first, std::span<const T> values) {
    if (!values.empty()) backend_->upload(data_ + first, values.data(), values.size_bytes());
  }

  void read(size_t first, std::span<T> values) const {
    if (!values.empty()) backend_->download(values.data(), data_ + first, values.size_bytes());
  }

  /// The same as a part of Backend::download_all.
  [[nodiscard]] Download into(std::span<T> values, size_t first = 0) const {
    return {values.data(), data_ + first, values.size_bytes()};
  }

  [[nodiscard]] T read(size_t place) const {
    T value{};
    read(place, {&value, 1});
    return value;
  }

  [[nodiscard]] std::vector<T> to_host() const {
    std::vector<T> values(size_);
    read(0, values);
    return values;
  }

  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

 private:
  void release() noexcept {
    if (data_ != nullptr) backend_->release(data_);
    data_ = nullptr;
    size_ = capacity_ = 0;
  }

  Backend* backend_;
  T* data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

template <class T>
std::vector<T> download(Backend& backend, const T* from, size_t count) {
  std::vector<T> values(count);
  if (count != 0) backend.download(values.data(), from, count * sizeof(T));
  return values;
}

}  // namespace switchfleet
